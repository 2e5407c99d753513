package kinesisjoin.benchmark;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectWriter;
import java.io.IOException;
import org.apache.flink.api.connector.sink2.Sink;
import org.apache.flink.api.connector.sink2.SinkWriter;
import org.apache.flink.api.connector.sink2.WriterInitContext;

/** Turns each result into the bytes of an output record, and hands them to the meter. */
final class Encode<T extends ResultValue> implements Sink<T> {
  record Envelope(String id, String key, long time, ResultValue value) {}

  private static final ObjectWriter ENVELOPE = new ObjectMapper().writerFor(Envelope.class);

  @Override
  public SinkWriter<T> createWriter(WriterInitContext init) {
    return new SinkWriter<>() {
      @Override
      public void write(T value, Context context) throws IOException {
        long time = context.timestamp();
        Envelope envelope = new Envelope(value.identity() + time, value.key, time, value);
        Benchmark.meter.wrote(ENVELOPE.writeValueAsBytes(envelope));
      }

      @Override
      public void flush(boolean endOfInput) {}

      @Override
      public void close() {}
    };
  }
}
