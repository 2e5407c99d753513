package kinesisjoin.benchmark;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.WatermarkOutput;

/** Flink's default watermark period, counted in event time, since a replay runs far ahead of the clock. */
final class LiveWatermarks<T> extends BoundedOutOfOrdernessWatermarks<T> {
  private static final long PERIOD_MS = 200;

  private long nextAt = Long.MIN_VALUE;

  LiveWatermarks() {
    super(Duration.ofSeconds(2));
  }

  @Override
  public void onEvent(T event, long time, WatermarkOutput output) {
    super.onEvent(event, time, output);
    if (time < nextAt) return;
    nextAt = time + PERIOD_MS;
    onPeriodicEmit(output);
  }
}
