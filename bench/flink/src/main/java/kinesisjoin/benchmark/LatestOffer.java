package kinesisjoin.benchmark;

import java.io.IOException;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.functions.co.KeyedCoProcessFunction;
import org.apache.flink.util.Collector;

/** The `latest` workload. Flink has no such join built in; this is the usual way to write one. */
public class LatestOffer extends KeyedCoProcessFunction<String, Action, Offer, Attribution> {
  private transient ValueState<Offer> newest;

  @Override
  public void open(OpenContext context) {
    newest = getRuntimeContext().getState(new ValueStateDescriptor<>("newest", Offer.class));
  }

  @Override
  public void processElement1(Action action, Context context, Collector<Attribution> out) throws IOException {
    out.collect(Attribution.of(action, newest.value()));
  }

  @Override
  public void processElement2(Offer offer, Context context, Collector<Attribution> out) throws IOException {
    Offer stored = newest.value();
    if (stored == null || offer.time >= stored.time) newest.update(offer);
  }
}
