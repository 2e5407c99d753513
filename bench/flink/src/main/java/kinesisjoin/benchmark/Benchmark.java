package kinesisjoin.benchmark;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.nio.file.Path;
import java.util.Map;
import kinesisjoin.LocalCluster;
import org.apache.flink.api.common.eventtime.SerializableTimestampAssigner;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Runs one workload and prints its report. Arguments: WORKLOAD rocksdb|heap EVENTS_FILE WARM_UP_EVENTS SCRATCH_DIR. */
public final class Benchmark {
  // Static, because Flink serializes a job's functions and the tasks must reach these very objects.
  static EventLog events;
  static Meter meter;

  public static void main(String[] args) throws Exception {
    String workload = args[0];
    Path scratch = Path.of(args[4]);
    events = new EventLog(Path.of(args[2]));
    meter = new Meter(Integer.parseInt(args[3]), events.size());

    try (LocalCluster cluster = new LocalCluster(settings(workload, args[1], scratch), scratch)) {
      StreamExecutionEnvironment job = cluster.newJob();
      SingleOutputStreamOperator<Action> decoded = job.fromSequence(0, events.size() - 1).process(new Decode());
      DataStream<Action> actions = timed(decoded, (action, unset) -> action.time);
      DataStream<Offer> offers = timed(decoded.getSideOutput(Decode.OFFERS), (offer, unset) -> offer.time);
      new Workloads(actions, offers).named(workload).sinkTo(new Encode<>());
      cluster.runToEnd(job);
    }
    System.out.println(new ObjectMapper().writeValueAsString(meter.report()));
  }

  private static <T> DataStream<T> timed(DataStream<T> stream, SerializableTimestampAssigner<T> time) {
    return stream.assignTimestampsAndWatermarks(
        WatermarkStrategy.<T>forGenerator(context -> new LiveWatermarks<>()).withTimestampAssigner(time));
  }

  private static Configuration settings(String workload, String backend, Path scratch) {
    String backendType =
        switch (backend) {
          case "rocksdb" -> "rocksdb";
          case "heap" -> "hashmap";
          default -> throw new IllegalArgumentException("The backend is rocksdb or heap, not " + backend);
        };
    // Timers are quicker on the heap, but a week of them would not fit there.
    String timers = workload.equals("long-interval") ? "ROCKSDB" : "HEAP";
    return Configuration.fromMap(
        Map.of(
            "state.backend.type", backendType,
            "state.backend.rocksdb.timer-service.factory", timers,
            "state.backend.rocksdb.use-bloom-filter", "true",
            "taskmanager.memory.managed.size", "1g",
            "execution.checkpointing.interval", "2s",
            "execution.checkpointing.min-pause", "2s",
            "execution.checkpointing.incremental", "true",
            "execution.checkpointing.dir", scratch.resolve("checkpoints").toUri().toString(),
            "pipeline.object-reuse", "true",
            // LiveWatermarks keeps the period itself.
            "pipeline.auto-watermark-interval", "0"));
  }
}
