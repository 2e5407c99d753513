package kinesisjoin;

import java.nio.file.Path;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.configuration.CoreOptions;
import org.apache.flink.runtime.minicluster.MiniCluster;
import org.apache.flink.runtime.minicluster.MiniClusterConfiguration;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** Flink inside this JVM: one slot, listening on loopback only, with no web UI. */
public final class LocalCluster implements AutoCloseable {
  private static final String LOOPBACK = "127.0.0.1";

  private final Configuration configuration;
  private final MiniCluster cluster;

  public LocalCluster(Configuration settings, Path scratch) throws Exception {
    configuration = new Configuration(settings);
    configuration.set(CoreOptions.TMP_DIRS, scratch.toString());
    configuration.set(CoreOptions.DEFAULT_PARALLELISM, 1);
    for (String server : new String[] {"jobmanager.bind-host", "taskmanager.bind-host", "rest.bind-address"}) {
      configuration.setString(server, LOOPBACK);
    }
    configuration.setString("rest.bind-port", "0");
    // A type that would fall back to Kryo fails the job instead of quietly slowing it.
    configuration.setString("pipeline.generic-types", "false");
    // A restart would count events twice.
    configuration.setString("restart-strategy.type", "none");
    cluster =
        new MiniCluster(
            new MiniClusterConfiguration.Builder()
                .setConfiguration(configuration)
                .setCommonBindAddress(LOOPBACK)
                .setNumSlotsPerTaskManager(1)
                .build());
    cluster.start();
  }

  public StreamExecutionEnvironment newJob() {
    return new StreamExecutionEnvironment(configuration);
  }

  public void runToEnd(StreamExecutionEnvironment job) throws Exception {
    cluster.executeJobBlocking(job.getStreamGraph().getJobGraph());
  }

  @Override
  public void close() throws Exception {
    cluster.close();
  }
}
