package kinesisjoin.conformance;

import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ListState;
import org.apache.flink.api.common.state.ListStateDescriptor;
import org.apache.flink.api.common.state.MapState;
import org.apache.flink.api.common.state.MapStateDescriptor;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** The twin of bench/conformance/settlement.ts, which explains it. */
final class Settlement extends KeyedCoProcessFunction<String, Event, Event, Outcome> {
  private static final long GRID = 10;
  private static final long TERM = 20;
  private static final long REMINDER = 15;
  private static final long RECEIPT = 3;

  private transient ListState<Event> orders;
  private transient MapState<String, Long> payments;
  private transient ValueState<Integer> settlements;

  @Override
  public void open(OpenContext context) {
    orders = getRuntimeContext().getListState(new ListStateDescriptor<>("orders", Event.class));
    payments = getRuntimeContext().getMapState(new MapStateDescriptor<>("payments", String.class, Long.class));
    settlements = getRuntimeContext().getState(new ValueStateDescriptor<>("settlements", Integer.class));
  }

  @Override
  public void processElement1(Event order, Context context, Collector<Outcome> out) throws Exception {
    orders.add(order);
    context.timerService().registerEventTimeTimer(deadlineOf(order));
    context.timerService().registerEventTimeTimer(deadlineOf(order) + REMINDER);
  }

  @Override
  public void processElement2(Event payment, Context context, Collector<Outcome> out) throws Exception {
    payments.put(payment.id, payment.time);
    out.collect(Outcome.of(context.getCurrentKey(), "", payment.id, "received"));
  }

  @Override
  public void onTimer(long time, OnTimerContext context, Collector<Outcome> out) throws Exception {
    String key = context.getCurrentKey();
    if (Math.floorMod(time, GRID) == 0) {
      out.collect(settle(key, time, context.timerService()));
    } else {
      String kind = Math.floorMod(time, GRID) == RECEIPT ? "receipt" : "reminder";
      out.collect(Outcome.of(key, "", "", kind + " after " + settlements.value()));
    }
  }

  private Outcome settle(String key, long deadline, TimerService timers) throws Exception {
    List<Event> due = new ArrayList<>();
    List<Event> waiting = new ArrayList<>();
    for (Event order : orders.get()) (deadlineOf(order) == deadline ? due : waiting).add(order);
    orders.update(waiting);

    List<String> paid = new ArrayList<>();
    for (Map.Entry<String, Long> payment : payments.entries()) {
      if (payment.getValue() <= deadline) paid.add(payment.getKey());
    }
    for (String id : paid) payments.remove(id);
    paid.sort(null);

    if (!paid.isEmpty()) {
      timers.deleteEventTimeTimer(deadline + REMINDER);
      timers.registerEventTimeTimer(deadline + RECEIPT);
    }
    settlements.update(Objects.requireNonNullElse(settlements.value(), 0) + 1);
    return Outcome.of(key, Outcome.ids(due), String.join(",", paid), "settled");
  }

  private static long deadlineOf(Event order) {
    return Math.floorDiv(order.time, GRID) * GRID + TERM;
  }
}
