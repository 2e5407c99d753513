package kinesisjoin.conformance;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CancellationException;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** What reached a job's sinks, less what was taken back. */
final class Recording {
  private static Recording current;

  private final Map<List<Object>, Deque<Outcome>> outcomes = new LinkedHashMap<>();
  private long watermark = Long.MIN_VALUE;

  static Recording start() {
    current = new Recording();
    return current;
  }

  synchronized List<Outcome> outcomes() {
    return outcomes.values().stream().flatMap(Deque::stream).toList();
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
    Deque<Outcome> equal = outcomes.computeIfAbsent(outcome.fields(), fields -> new ArrayDeque<>(1));
    if (!outcome.retracts) {
      equal.add(outcome);
    } else if (equal.poll() == null) {
      throw new IllegalStateException("Flink took back a row that it never gave: " + outcome.fields());
    }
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
