package kinesisjoin.conformance;

import static java.time.Duration.ofMillis;

import org.apache.flink.api.common.functions.CoGroupFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream.IntervalJoined;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/** The joins of Flink's DataStream API. */
record StreamJoins(DataStream<Event> left, DataStream<Event> right) {
  private static final OutputTag<Event> LATE = new OutputTag<>("late", Types.POJO(Event.class));

  DataStream<Outcome> window(Run.Join join) {
    WindowAssigner<Object, TimeWindow> windows = assigner(join.windows());
    if (join.type().equals("inner")) {
      return left.join(right)
          .where(event -> event.key)
          .equalTo(event -> event.key)
          .window(windows)
          .allowedLateness(ofMillis(join.allowedLateness()))
          .apply(Outcome::pair);
    }
    return left.coGroup(right)
        .where(event -> event.key)
        .equalTo(event -> event.key)
        .window(windows)
        .apply(join.type().equals("coGroup") ? new WholeGroups() : new OuterPairs(join.type()));
  }

  /** The pairs, and the events that Flink found late. */
  DataStream<Outcome> interval(Run.Join join) {
    IntervalJoined<Event, Event, String> joined =
        left.keyBy(event -> event.key)
            .intervalJoin(right.keyBy(event -> event.key))
            .between(ofMillis(join.lower()), ofMillis(join.upper()))
            .sideOutputLeftLateData(LATE)
            .sideOutputRightLateData(LATE);
    if (join.lowerExclusive()) joined = joined.lowerBoundExclusive();
    if (join.upperExclusive()) joined = joined.upperBoundExclusive();
    SingleOutputStreamOperator<Outcome> pairs = joined.process(new Pair());
    pairs
        .getSideOutput(LATE)
        .map(event -> Outcome.of(event.key, "", "", "late " + event.id))
        .sinkTo(new Recording.Recorder());
    return pairs;
  }

  DataStream<Outcome> process() {
    return left.connect(right).keyBy(event -> event.key, event -> event.key).process(new Settlement());
  }

  private static WindowAssigner<Object, TimeWindow> assigner(Run.Windows windows) {
    return switch (windows.kind()) {
      case "tumbling" -> TumblingEventTimeWindows.of(ofMillis(windows.size()), ofMillis(windows.offset()));
      case "sliding" ->
          SlidingEventTimeWindows.of(ofMillis(windows.size()), ofMillis(windows.slide()), ofMillis(windows.offset()));
      case "session" -> EventTimeSessionWindows.withGap(ofMillis(windows.gap()));
      default -> throw new IllegalArgumentException("No windows are named " + windows.kind());
    };
  }

  private static class Pair extends ProcessJoinFunction<Event, Event, Outcome> {
    @Override
    public void processElement(Event left, Event right, Context context, Collector<Outcome> out) {
      out.collect(Outcome.pair(left, right));
    }
  }

  private record WholeGroups() implements CoGroupFunction<Event, Event, Outcome> {
    @Override
    public void coGroup(Iterable<Event> lefts, Iterable<Event> rights, Collector<Outcome> out) {
      Event any = (isEmpty(lefts) ? rights : lefts).iterator().next();
      out.collect(Outcome.of(any.key, Outcome.ids(lefts), Outcome.ids(rights), ""));
    }
  }

  /** Flink's window join is inner only, so outer ones are written as a co-group. */
  private record OuterPairs(String type) implements CoGroupFunction<Event, Event, Outcome> {
    @Override
    public void coGroup(Iterable<Event> lefts, Iterable<Event> rights, Collector<Outcome> out) {
      for (Event left : lefts) {
        for (Event right : rights) out.collect(Outcome.pair(left, right));
      }
      if (isEmpty(rights) && !type.equals("right")) {
        for (Event left : lefts) out.collect(Outcome.of(left.key, left.id, "", ""));
      }
      if (isEmpty(lefts) && !type.equals("left")) {
        for (Event right : rights) out.collect(Outcome.of(right.key, "", right.id, ""));
      }
    }
  }

  private static boolean isEmpty(Iterable<Event> events) {
    return !events.iterator().hasNext();
  }
}
