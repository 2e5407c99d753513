package kinesisjoin.conformance;

import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import java.util.List;

/** One job and its input, as bench/conformance/flink.ts describes them. Durations are milliseconds. */
record Run(Join join, long maxOutOfOrder, List<Step> steps) {
  List<String> inputs() {
    return steps.stream().map(Step::input).distinct().toList();
  }

  /** A kind of join has only the fields that it uses. */
  @JsonIgnoreProperties({"layout", "name", "differences"})
  record Join(
      String kind,
      String type,
      Windows windows,
      long allowedLateness,
      long lower,
      long upper,
      boolean lowerExclusive,
      boolean upperExclusive,
      Long tolerance,
      String sql,
      List<String> tables,
      boolean isView) {}

  record Windows(String kind, long size, long slide, long offset, long gap) {}

  /** An input's next event or, with none, its end. */
  record Step(String input, Event event) {}
}
