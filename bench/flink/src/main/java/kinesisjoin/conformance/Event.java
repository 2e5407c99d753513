package kinesisjoin.conformance;

/** A row of either input. */
public class Event {
  public String id;
  public String key;
  public long time;
  public boolean deleted;
}
