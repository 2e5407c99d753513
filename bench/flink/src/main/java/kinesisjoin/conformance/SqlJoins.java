package kinesisjoin.conformance;

import java.time.LocalTime;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;

/** The joins that only Flink SQL has. A row has no timestamp of its own, so each query selects a time. */
record SqlJoins(DataStream<Event> left, DataStream<Event> right) {
  DataStream<Outcome> interval(Run.Join join) {
    StreamTableEnvironment tables = tablesWithLeft();
    tables.createTemporaryView("r", rows(right), columns("STRING").build());
    return outcomes(
        tables,
        """
        SELECT COALESCE(l.k, r.k), GREATEST(COALESCE(l.t, r.t), COALESCE(r.t, l.t)), l.id, r.id
        FROM l %s JOIN r ON l.k = r.k AND r.rowtime %s l.rowtime + %s AND r.rowtime %s l.rowtime + %s
        """
            .formatted(
                join.type(),
                join.lowerExclusive() ? ">" : ">=",
                literal(join.lower()),
                join.upperExclusive() ? "<" : "<=",
                literal(join.upper())));
  }

  DataStream<Outcome> asOf(Run.Join join) {
    StreamTableEnvironment tables = tablesWithLeft();
    Schema versioned = columns("STRING NOT NULL").primaryKey("k").build();
    tables.createTemporaryView("r", tables.fromChangelogStream(rows(right), versioned));
    String recentEnough = join.tolerance() == null ? "" : "AND l.t - r.t <= " + join.tolerance();
    return outcomes(
        tables,
        "SELECT l.k, l.t, l.id, r.id FROM l %s JOIN r FOR SYSTEM_TIME AS OF l.rowtime ON l.k = r.k %s"
            .formatted(join.type(), recentEnough));
  }

  private StreamTableEnvironment tablesWithLeft() {
    StreamTableEnvironment tables = StreamTableEnvironment.create(left.getExecutionEnvironment());
    tables.createTemporaryView("l", rows(left), columns("STRING").build());
    return tables;
  }

  private static DataStream<Row> rows(DataStream<Event> events) {
    return events
        .map(event -> Row.ofKind(event.deleted ? RowKind.DELETE : RowKind.INSERT, event.id, event.key, event.time))
        .returns(Types.ROW_NAMED(new String[] {"id", "k", "t"}, Types.STRING, Types.STRING, Types.LONG));
  }

  private static Schema.Builder columns(String keyType) {
    return Schema.newBuilder()
        .column("id", "STRING")
        .column("k", keyType)
        .column("t", "BIGINT")
        .columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)")
        .watermark("rowtime", "SOURCE_WATERMARK()");
  }

  private static String literal(long millis) {
    long size = Math.abs(millis);
    return "INTERVAL '%s%d %tT.%03d' DAY TO SECOND(3)"
        .formatted(
            millis < 0 ? "-" : "",
            size / 86_400_000,
            LocalTime.ofSecondOfDay(size / 1000 % 86_400),
            size % 1000);
  }

  private static DataStream<Outcome> outcomes(StreamTableEnvironment tables, String query) {
    return tables.toDataStream(tables.sqlQuery(query)).map(SqlJoins::outcomeOf);
  }

  private static Outcome outcomeOf(Row row) {
    Outcome outcome = Outcome.of(row.getFieldAs(0), idAt(row, 2), idAt(row, 3), "");
    outcome.time = row.getFieldAs(1);
    return outcome;
  }

  private static String idAt(Row row, int column) {
    return row.getField(column) == null ? "" : row.getFieldAs(column);
  }
}
