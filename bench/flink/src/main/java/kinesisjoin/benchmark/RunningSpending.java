package kinesisjoin.benchmark;

import java.io.IOException;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** The `process` workload: each action with its key's count, total and last campaign. */
public class RunningSpending extends KeyedCoProcessFunction<String, Action, Offer, RunningSpending.Update> {
  public static class Spending {
    public long count;
    public long totalCents;
    public String campaign;
  }

  public static class Update extends ResultValue {
    public String actionId;
    public String type;
    public int amountCents;
    public Spending spending;

    @Override
    String identity() {
      return actionId;
    }
  }

  private transient ValueState<Spending> state;

  @Override
  public void open(OpenContext context) {
    state = getRuntimeContext().getState(new ValueStateDescriptor<>("spending", Spending.class));
  }

  @Override
  public void processElement1(Action action, Context context, Collector<Update> out) throws IOException {
    Spending spending = current();
    spending.count++;
    spending.totalCents += action.amountCents;
    state.update(spending);

    Update update = new Update();
    update.key = action.key;
    update.actionId = action.id;
    update.type = action.type;
    update.amountCents = action.amountCents;
    update.spending = spending;
    out.collect(update);
  }

  @Override
  public void processElement2(Offer offer, Context context, Collector<Update> out) throws IOException {
    Spending spending = current();
    spending.campaign = offer.campaign;
    state.update(spending);
  }

  private Spending current() throws IOException {
    Spending stored = state.value();
    return stored == null ? new Spending() : stored;
  }
}
