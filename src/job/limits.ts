const MiB = 1024 * 1024;

/** Input past one of these is rejected with a reason that names it. */
export const LIMITS = {
  /** A Kinesis record, as it arrives. */
  recordBytes: MiB,
  /** Everything one record unpacks to. */
  decompressedBytes: 16 * MiB,
  eventsPerRecord: 100_000,
  /** Levels of arrays and objects in one event. */
  nesting: 200,
  keyCharacters: 4096,
  /** A result with its partition key, as Kinesis counts it. */
  resultBytes: MiB,
  /** Everything that one call of a user's function emits. */
  outputBytesPerCall: 128 * MiB,
  windowsPerEvent: 10_000,
} as const;
