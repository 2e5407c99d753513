package kinesisjoin.conformance;

import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CancellationException;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** What reached a job's sinks. */
final class Recording {
  private static Recording current;

  private final List<Outcome> outcomes = new ArrayList<>();
  private long watermark = Long.MIN_VALUE;

  static Recording start() {
    current = new Recording();
    return current;
  }

  synchronized List<Outcome> outcomes() {
    return outcomes;
  }

  synchronized void awaitWatermark(long awaited) {
    try {
      while (watermark < awaited) wait();
    } catch (InterruptedException cancelled) {
      Thread.currentThread().interrupt();
      throw new CancellationException();
    }
  }

  private synchronized void add(Outcome outcome) {
    outcomes.add(outcome);
  }

  private synchronized void reach(long reached) {
    watermark = Math.max(watermark, reached);
    notifyAll();
  }

  /** Gives each outcome the timestamp that Flink gave its record, if it gave one. */
  static final class Recorder implements Sink<Outcome> {
    @Override
    public SinkWriter<Outcome> createWriter(WriterInitContext init) {
      return new SinkWriter<>() {
        @Override
        public void write(Outcome outcome, Context context) {
          if (context.timestamp() != null) outcome.time = context.timestamp();
          current.add(outcome);
        }

        @Override
        public void writeWatermark(Watermark watermark) {
          current.reach(watermark.getTimestamp());
        }

        @Override
        public void flush(boolean endOfInput) {}

        @Override
        public void close() {}
      };
    }
  }
}
