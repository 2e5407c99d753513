package kinesisjoin.benchmark;

import static java.time.Duration.ofDays;
import static java.time.Duration.ofMinutes;
import static java.time.Duration.ofSeconds;

import java.time.Duration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.util.Collector;

/** The jobs of bench/workloads.ts: change both together. */
record Workloads(DataStream<Action> actions, DataStream<Offer> offers) {
  DataStream<? extends ResultValue> named(String name) {
    return switch (name) {
      case "tumbling" -> window(TumblingEventTimeWindows.of(ofMinutes(1)));
      case "sliding" -> window(SlidingEventTimeWindows.of(ofMinutes(5), ofMinutes(1)));
      case "session" -> window(EventTimeSessionWindows.withGap(ofSeconds(30)));
      case "interval" -> between(ofSeconds(-30), ofSeconds(30));
      case "latest" -> actions.connect(offers).keyBy(a -> a.key, o -> o.key).process(new LatestOffer());
      case "as-of" -> asOf();
      case "long-interval" -> between(Duration.ZERO, ofDays(7));
      case "process" -> actions.connect(offers).keyBy(a -> a.key, o -> o.key).process(new RunningSpending());
      default -> throw new IllegalArgumentException("No workload is named " + name);
    };
  }

  private DataStream<Attribution> window(WindowAssigner<Object, TimeWindow> windows) {
    return actions.join(offers).where(a -> a.key).equalTo(o -> o.key).window(windows).apply(Attribution::of);
  }

  private DataStream<Attribution> between(Duration lower, Duration upper) {
    return actions
        .keyBy(a -> a.key)
        .intervalJoin(offers.keyBy(o -> o.key))
        .between(lower, upper)
        .process(new Attribute());
  }

  private static class Attribute extends ProcessJoinFunction<Action, Offer, Attribution> {
    @Override
    public void processElement(Action action, Offer offer, Context context, Collector<Attribution> out) {
      out.collect(Attribution.of(action, offer));
    }
  }

  /** Only Flink SQL has a temporal join. */
  private DataStream<Attribution> asOf() {
    StreamTableEnvironment tables = StreamTableEnvironment.create(actions.getExecutionEnvironment());
    tables.createTemporaryView("actions", actions, withRowtime().build());
    Schema.Builder offerColumns =
        withRowtime()
            .column("id", "STRING")
            .column("key", "STRING NOT NULL")
            .column("time", "BIGINT")
            .column("campaign", "STRING")
            .column("channel", "STRING")
            .column("placement", "STRING")
            .column("costCents", "INT")
            .column("region", "STRING");
    tables.createTemporaryView("offers", offers, offerColumns.primaryKey("key").build());
    String query =
        """
        SELECT a.key, a.rowtime, a.id, a.type, a.page, a.amountCents, a.country,
               o.id AS offerId, o.campaign, o.channel, COALESCE(o.costCents, 0) AS costCents
        FROM actions a LEFT JOIN offers FOR SYSTEM_TIME AS OF a.rowtime o ON a.key = o.key
        """;
    return tables.toDataStream(tables.sqlQuery(query)).map(Attribution::ofRow);
  }

  private static Schema.Builder withRowtime() {
    return Schema.newBuilder()
        .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)")
        .watermark("rowtime", "SOURCE_WATERMARK()");
  }
}
