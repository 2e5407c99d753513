package kinesisjoin.benchmark;

import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.stream.IntStream;

/**
 * The input, held in memory: a line for each event, `L` or `R` and then its JSON.
 * It is one array, so that the garbage collector has nothing of it to trace.
 */
final class EventLog {
  private final byte[] bytes;
  private final int[] lineEnds;

  EventLog(Path file) throws IOException {
    bytes = Files.readAllBytes(file);
    lineEnds = IntStream.range(0, bytes.length).filter(at -> bytes[at] == '\n').toArray();
  }

  int size() {
    return lineEnds.length;
  }

  boolean isLeft(int index) {
    return bytes[lineStart(index)] == 'L';
  }

  <T> T parse(int index, ObjectReader reader) throws IOException {
    int start = lineStart(index) + 1;
    return reader.readValue(bytes, start, lineEnds[index] - start);
  }

  private int lineStart(int index) {
    return index == 0 ? 0 : lineEnds[index - 1] + 1;
  }
}
