package kinesisjoin.conformance;

import com.fasterxml.jackson.databind.ObjectMapper;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import kinesisjoin.LocalCluster;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Plays runs one after another. Arguments: FOLDER COUNT. Reads N.run.json there and writes N.outcomes.json. */
public final class Conformance {
  private static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] args) throws Exception {
    Path folder = Path.of(args[0]);
    Configuration settings = Configuration.fromMap(Map.of("pipeline.auto-watermark-interval", "0"));
    try (LocalCluster cluster = new LocalCluster(settings, folder)) {
      for (int index = 0; index < Integer.parseInt(args[1]); index++) {
        Run run = JSON.readValue(folder.resolve(index + ".run.json").toFile(), Run.class);
        JSON.writeValue(folder.resolve(index + ".outcomes.json").toFile(), play(cluster, run));
      }
    }
  }

  private static List<Outcome> play(LocalCluster cluster, Run run) throws Exception {
    Run.Join join = run.join();
    boolean needsSql =
        List.of("asOf", "query").contains(join.kind())
            || join.kind().equals("interval") && !join.type().equals("inner");
    // A replay in lockstep waits for each watermark, so none may sit in a buffer.
    StreamExecutionEnvironment job = cluster.newJob().setBufferTimeout(needsSql ? 100 : 0);
    Recording recording = Recording.start();
    Replay replay = new Replay(job, run, needsSql ? null : recording);
    Map<String, DataStream<Event>> inputs = new HashMap<>();
    for (String name : run.inputs()) inputs.put(name, replay.input(name));
    StreamJoins streams = new StreamJoins(inputs.get("left"), inputs.get("right"));
    SqlJoins sql = new SqlJoins(inputs);

    DataStream<Outcome> outcomes =
        switch (join.kind()) {
          case "window" -> streams.window(join);
          case "interval" -> needsSql ? sql.interval(join) : streams.interval(join);
          case "asOf" -> sql.asOf(join);
          case "query" -> sql.query(join);
          case "process" -> streams.process();
          default -> throw new IllegalArgumentException("No join is named " + join.kind());
        };
    outcomes.sinkTo(new Recording.Recorder());
    cluster.runToEnd(job);
    return recording.outcomes();
  }
}
