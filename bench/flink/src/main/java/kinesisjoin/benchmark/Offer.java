package kinesisjoin.benchmark;

/** An event of the right input. */
public class Offer {
  public String id;
  public String key;
  public long time;
  public String campaign;
  public String channel;
  public String placement;
  public int costCents;
  public String region;
}
