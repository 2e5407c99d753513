package kinesisjoin.conformance;

import java.time.Instant;
import java.time.LocalTime;
import java.time.ZoneOffset;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.Table;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.table.connector.ChangelogMode;
import org.apache.flink.types.Row;
import org.apache.flink.types.RowKind;

/**
 * The joins that only Flink SQL has. A row has no timestamp of its own, so each query selects a time: its columns
 * are an outcome's key, time, left, right and note.
 */
record SqlJoins(Map<String, DataStream<Event>> inputs) {
  private static final Map<String, String> VIEW_NAMES = Map.of("left", "l", "right", "r", "third", "x");

  DataStream<Outcome> interval(Run.Join join) {
    return outcomes(
        List.of(),
        false,
        """
        SELECT COALESCE(l.k, r.k), GREATEST(COALESCE(l.t, r.t), COALESCE(r.t, l.t)), l.id, r.id, ''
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
    String recentEnough = join.tolerance() == null ? "" : "AND l.t - r.t <= " + join.tolerance();
    return outcomes(
        List.of("right"),
        false,
        "SELECT l.k, l.t, l.id, r.id, '' FROM l %s JOIN r FOR SYSTEM_TIME AS OF l.rowtime ON l.k = r.k %s"
            .formatted(join.type(), recentEnough));
  }

  DataStream<Outcome> query(Run.Join join) {
    return outcomes(join.tables(), join.isView(), join.sql());
  }

  private DataStream<Outcome> outcomes(List<String> tableInputs, boolean isView, String query) {
    StreamTableEnvironment tables = StreamTableEnvironment.create(inputs.get("left").getExecutionEnvironment());
    tables.getConfig().setLocalTimeZone(ZoneOffset.UTC);
    inputs.forEach(
        (name, events) -> {
          boolean isTable = tableInputs.contains(name);
          Schema.Builder columns = columns(isTable ? "STRING NOT NULL" : "STRING", !isView);
          Schema schema = (isTable ? columns.primaryKey("k") : columns).build();
          // Given upserts, Flink works out which row each change replaces. A delete then takes that row's time,
          // so a temporal join is given the changes as they are.
          ChangelogMode mode =
              isView ? ChangelogMode.upsert() : isTable ? ChangelogMode.all() : ChangelogMode.insertOnly();
          DataStream<Row> rows = rows(events, isView ? RowKind.UPDATE_AFTER : RowKind.INSERT);
          tables.createTemporaryView(VIEW_NAMES.get(name), tables.fromChangelogStream(rows, schema, mode));
        });
    Table result = tables.sqlQuery(query);
    Schema derived = Schema.newBuilder().build();
    return tables.toChangelogStream(result, derived, ChangelogMode.all()).map(SqlJoins::outcomeOf);
  }

  private static DataStream<Row> rows(DataStream<Event> events, RowKind kind) {
    return events
        .map(
            event ->
                Row.ofKind(
                    event.deleted ? RowKind.DELETE : kind, event.id, event.key, event.time, event.ref, event.amount))
        .returns(
            Types.ROW_NAMED(
                new String[] {"id", "k", "t", "fk", "amount"},
                Types.STRING,
                Types.STRING,
                Types.LONG,
                Types.STRING,
                Types.LONG));
  }

  private static Schema.Builder columns(String keyType, boolean hasRowtime) {
    Schema.Builder columns =
        Schema.newBuilder()
            .column("id", "STRING")
            .column("k", keyType)
            .column("t", "BIGINT")
            .column("fk", "STRING")
            .column("amount", "BIGINT");
    if (!hasRowtime) return columns;
    return columns.columnByMetadata("rowtime", "TIMESTAMP_LTZ(3)").watermark("rowtime", "SOURCE_WATERMARK()");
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

  private static Outcome outcomeOf(Row row) {
    Outcome outcome = Outcome.of(row.getFieldAs(0), textAt(row, 2), textAt(row, 3), textAt(row, 4));
    outcome.time =
        row.getField(1) instanceof Instant time ? time.toEpochMilli() : row.<Number>getFieldAs(1).longValue();
    outcome.retracts = row.getKind() == RowKind.UPDATE_BEFORE || row.getKind() == RowKind.DELETE;
    return outcome;
  }

  private static String textAt(Row row, int column) {
    return Objects.toString(row.getField(column), "");
  }
}
