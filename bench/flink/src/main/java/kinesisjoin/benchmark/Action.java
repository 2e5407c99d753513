package kinesisjoin.benchmark;

/** An event of the left input. */
public class Action {
  public String id;
  public String key;
  public long time;
  public String type;
  public String page;
  public int amountCents;
  public String currency;
  public String country;
  public String device;
}
