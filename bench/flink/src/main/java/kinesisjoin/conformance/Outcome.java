package kinesisjoin.conformance;

import java.util.stream.StreamSupport;

/** A result, in the form that both engines give it. Each side is its events' ids, sorted and joined by commas. */
public class Outcome {
  public String key;
  public long time;
  public String left;
  public String right;
  public String note;

  static Outcome of(String key, String left, String right, String note) {
    Outcome outcome = new Outcome();
    outcome.key = key;
    outcome.left = left;
    outcome.right = right;
    outcome.note = note;
    return outcome;
  }

  static Outcome pair(Event left, Event right) {
    return of(left.key, left.id, right.id, "");
  }

  static String ids(Iterable<Event> events) {
    return String.join(",", StreamSupport.stream(events.spliterator(), false).map(event -> event.id).sorted().toList());
  }
}
