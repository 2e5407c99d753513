package kinesisjoin.benchmark;

import java.nio.charset.StandardCharsets;

/**
 * Measures a steady state: from reading the first event after the warm-up to reading the last one.
 * Both ends find the same work in flight and in state. Start-up and the final flush fall outside.
 */
final class Meter {
  record Report(
      int events,
      long results,
      int measuredEvents,
      double cpuSeconds,
      double jitSeconds,
      int checkpoints,
      String lastResult) {}

  private final int firstMeasured;
  private final int events;

  // Written by the reading task.
  private CpuTime start;
  private CpuTime end;
  private int checkpoints;

  // Written by the joining task.
  private long results;
  private byte[] lastResult = {};

  Meter(int warmUpEvents, int events) {
    if (warmUpEvents < 0 || warmUpEvents >= events - 1) {
      throw new IllegalArgumentException(
          "A warm-up of " + warmUpEvents + " leaves none of " + events + " events to measure");
    }
    this.firstMeasured = warmUpEvents;
    this.events = events;
  }

  void reading(int index) {
    if (index == firstMeasured) start = CpuTime.soFar();
    if (index == events - 1) end = CpuTime.soFar();
  }

  void checkpointed() {
    if (start != null && end == null) checkpoints++;
  }

  void wrote(byte[] result) {
    results++;
    lastResult = result;
  }

  /** Compiling is left out of `cpuSeconds`: a job that runs for days stops paying for it. */
  Report report() {
    CpuTime used = end.since(start);
    return new Report(
        events,
        results,
        events - firstMeasured,
        used.processSeconds() - used.jitSeconds(),
        used.jitSeconds(),
        checkpoints,
        new String(lastResult, StandardCharsets.UTF_8));
  }
}
