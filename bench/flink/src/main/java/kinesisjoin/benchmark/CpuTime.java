package kinesisjoin.benchmark;

import java.io.File;
import java.io.IOException;
import java.nio.file.Files;

/** CPU used by the whole process, RocksDB's threads and the garbage collector too, and the JIT's part of it. */
record CpuTime(double processSeconds, double jitSeconds) {
  private static final double TICKS_PER_SECOND = 100;

  static CpuTime soFar() {
    long nanos = ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
    return new CpuTime(nanos / 1e9, compilerTicks() / TICKS_PER_SECOND);
  }

  CpuTime since(CpuTime start) {
    return new CpuTime(processSeconds - start.processSeconds, jitSeconds - start.jitSeconds);
  }

  /** Only Linux shows the compiler's threads; elsewhere this is 0. */
  private static long compilerTicks() {
    File[] threads = new File("/proc/self/task").listFiles();
    if (threads == null) return 0;
    long ticks = 0;
    for (File thread : threads) {
      String stat;
      try {
        stat = Files.readString(thread.toPath().resolve("stat"));
      } catch (IOException threadEnded) {
        continue;
      }
      if (!stat.contains("CompilerThre")) continue;
      String[] afterName = stat.substring(stat.lastIndexOf(')') + 2).split(" ");
      long user = Long.parseLong(afterName[11]);
      long system = Long.parseLong(afterName[12]);
      ticks += user + system;
    }
    return ticks;
  }
}
