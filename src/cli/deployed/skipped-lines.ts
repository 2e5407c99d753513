import { describeRejection } from '../run-summary.js';
import type { Terminal } from '../terminal.js';
import { count } from '../wording.js';

const SHOWN = 5;

/** Lines of a file that are not records at all, and so never reach a deployed job. */
export class SkippedLines {
  readonly lines: { file: string; line: number; reason: string }[] = [];

  constructor(private readonly terminal: Terminal) {}

  add(file: string, line: number, reason: string): void {
    if (this.lines.push({ file, line, reason }) > SHOWN) return;
    this.terminal.warn(`skipped ${describeRejection({ source: file, file, line, reason })}`);
  }

  /** The end of a summary's sentence. */
  get remark(): string {
    const { length } = this.lines;
    if (length === 0) return '';
    return `, and skipped ${count(length, 'broken line')}${length > SHOWN ? ' (--json lists them all)' : ''}`;
  }
}
