package kinesisjoin.conformance;

import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkOutputMultiplexer;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Plays a run's steps so that lateness does not depend on threads. The watermark is worked out after every
 * step, by Flink's own generator and merger, and the next step waits until the join has passed it on.
 */
final class Replay {
  // Static, because Flink serializes a job's functions and the tasks must reach these very objects.
  private static Run run;
  private static Recording recording;

  private final DataStream<Long> positions;

  /** With no `lockstepWith`, steps do not wait: SQL joins hold their outgoing watermark back. */
  Replay(StreamExecutionEnvironment job, Run next, Recording lockstepWith) {
    run = next;
    recording = lockstepWith;
    positions =
        job.fromSequence(0, run.steps().size() - 1)
            .assignTimestampsAndWatermarks(
                WatermarkStrategy.<Long>forGenerator(context -> new AfterEveryStep())
                    .withTimestampAssigner((position, unset) -> timeAt(position)));
  }

  DataStream<Event> input(String name) {
    return positions
        .filter(position -> stepAt(position).input().equals(name) && stepAt(position).event() != null)
        .map(position -> stepAt(position).event());
  }

  private static Run.Step stepAt(Long position) {
    return run.steps().get(position.intValue());
  }

  private static long timeAt(Long position) {
    Event event = stepAt(position).event();
    return event == null ? 0 : event.time;
  }

  private static final class AfterEveryStep implements WatermarkGenerator<Long> {
    private final Map<String, WatermarkGenerator<Event>> generators = new HashMap<>();
    private WatermarkOutputMultiplexer merger;

    @Override
    public void onEvent(Long position, long time, WatermarkOutput downstream) {
      if (merger == null) open(recording == null ? downstream : new Lockstep(downstream, recording));
      Run.Step step = stepAt(position);
      WatermarkOutput output = merger.getImmediateOutput(step.input());
      if (step.event() == null) {
        output.emitWatermark(Watermark.MAX_WATERMARK);
        return;
      }
      WatermarkGenerator<Event> generator = generators.get(step.input());
      generator.onEvent(step.event(), time, output);
      generator.onPeriodicEmit(output);
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}

    private void open(WatermarkOutput downstream) {
      merger = new WatermarkOutputMultiplexer(downstream);
      for (String input : run.inputs()) {
        merger.registerNewOutput(input);
        generators.put(input, new BoundedOutOfOrdernessWatermarks<>(Duration.ofMillis(run.maxOutOfOrder())));
      }
    }
  }

  private record Lockstep(WatermarkOutput downstream, Recording recording) implements WatermarkOutput {
    @Override
    public void emitWatermark(Watermark watermark) {
      downstream.emitWatermark(watermark);
      recording.awaitWatermark(watermark.getTimestamp());
    }

    @Override
    public void markIdle() {
      downstream.markIdle();
    }

    @Override
    public void markActive() {
      downstream.markActive();
    }
  }
}
