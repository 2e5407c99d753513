package kinesisjoin.benchmark;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import org.apache.flink.api.common.state.CheckpointListener;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/**
 * Parses the event at each index. One task reads both inputs, in arrival order: two free-running sources would
 * drift hours apart at replay speed, and the join would hold state that a live job never has.
 */
final class Decode extends ProcessFunction<Long, Action> implements CheckpointListener {
  static final OutputTag<Offer> OFFERS = new OutputTag<>("offers", Types.POJO(Offer.class));

  private static final ObjectMapper JSON = new ObjectMapper();
  private static final ObjectReader ACTION = JSON.readerFor(Action.class);
  private static final ObjectReader OFFER = JSON.readerFor(Offer.class);

  @Override
  public void processElement(Long position, Context context, Collector<Action> actions) throws IOException {
    int index = position.intValue();
    Benchmark.meter.reading(index);
    if (Benchmark.events.isLeft(index)) actions.collect(Benchmark.events.parse(index, ACTION));
    else context.output(OFFERS, Benchmark.events.parse(index, OFFER));
  }

  @Override
  public void notifyCheckpointComplete(long checkpointId) {
    Benchmark.meter.checkpointed();
  }
}
