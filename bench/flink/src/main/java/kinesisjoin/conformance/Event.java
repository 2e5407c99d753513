package kinesisjoin.conformance;

/** A row of any input. */
public class Event {
  public String id;
  public String key;
  public long time;
  public boolean deleted;
  public String ref;
  public long amount;
}
