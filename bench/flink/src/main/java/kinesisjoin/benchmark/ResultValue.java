package kinesisjoin.benchmark;

import com.fasterxml.jackson.annotation.JsonIgnore;

/** What a job emits. The key travels with it, to be written in the envelope. */
public abstract class ResultValue {
  @JsonIgnore public String key;

  /** Unique among the results of one time. */
  abstract String identity();
}
