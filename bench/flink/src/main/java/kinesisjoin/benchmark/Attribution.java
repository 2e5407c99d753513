package kinesisjoin.benchmark;

import org.apache.flink.types.Row;

/** An action beside the offer that it matched, if any. */
public class Attribution extends ResultValue {
  public String actionId;
  public String type;
  public String page;
  public int amountCents;
  public String country;
  public String offerId;
  public String campaign;
  public String channel;
  public int costCents;

  static Attribution of(Action action, Offer offer) {
    Attribution result = new Attribution();
    result.key = action.key;
    result.actionId = action.id;
    result.type = action.type;
    result.page = action.page;
    result.amountCents = action.amountCents;
    result.country = action.country;
    if (offer != null) {
      result.offerId = offer.id;
      result.campaign = offer.campaign;
      result.channel = offer.channel;
      result.costCents = offer.costCents;
    }
    return result;
  }

  static Attribution ofRow(Row row) {
    Attribution result = new Attribution();
    result.key = row.getFieldAs("key");
    result.actionId = row.getFieldAs("id");
    result.type = row.getFieldAs("type");
    result.page = row.getFieldAs("page");
    result.amountCents = row.getFieldAs("amountCents");
    result.country = row.getFieldAs("country");
    result.offerId = row.getFieldAs("offerId");
    result.campaign = row.getFieldAs("campaign");
    result.channel = row.getFieldAs("channel");
    result.costCents = row.getFieldAs("costCents");
    return result;
  }

  @Override
  String identity() {
    return actionId + offerId;
  }
}
