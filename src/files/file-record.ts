/** One Kinesis record, or the original text of something that should have been one. Lines count from 1. */
export type FileRecord = { line: number; data: Buffer } | { line: number; data: Buffer; problem: string };
