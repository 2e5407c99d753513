package kinesisjoin.conformance;

import com.fasterxml.jackson.annotation.JsonIgnore;
import java.util.Arrays;
import java.util.List;
import java.util.stream.StreamSupport;

/** A result, in the form that both engines give it. Each side is its events' ids, sorted and joined by commas. */
public class Outcome {
  public String key;
  public long time;
  public String left;
  public String right;
  public String note;
  /** Whether it takes back an equal outcome that came before. */
  @JsonIgnore public boolean retracts;

  static Outcome of(String key, String left, String right, String note) {
    Outcome outcome = new Outcome();
    outcome.key = key;
    outcome.left = left;
    outcome.right = right;
    outcome.note = note;
    return outcome;
  }

  List<Object> fields() {
    return Arrays.asList(key, time, left, right, note);
  }

  static Outcome pair(Event left, Event right) {
    return of(left.key, left.id, right.id, "");
  }

  static String ids(Iterable<Event> events) {
    return String.join(",", StreamSupport.stream(events.spliterator(), false).map(event -> event.id).sorted().toList());
  }
}
