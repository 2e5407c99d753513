import { Presets, SingleBar } from 'cli-progress';
import type { Writable } from 'node:stream';
import { asJsonLines } from '../local/batches.js';
import { printable } from './wording.js';

export interface StandardStreams {
  readonly stdout: Writable;
  readonly stderr: Writable & { readonly isTTY?: boolean };
}

/** The reader of standard output has left, as `head` does. */
export function isClosedPipe(error: unknown): boolean {
  const { code, syscall } = (error ?? {}) as NodeJS.ErrnoException;
  return code === 'EPIPE' && syscall === 'write' && !Object.hasOwn(error!, '$metadata');
}

/** Data goes to standard output, and everything for people to standard error. */
export class Terminal {
  readonly #warned = new Set<string>();
  #bar?: SingleBar;

  constructor(private readonly streams: StandardStreams) {
    // A failed write is reported to its caller; without a listener it would also crash the process.
    streams.stdout.on('error', () => {});
    streams.stderr.on('error', () => {});
  }

  /** Waits until the reader has taken the lines. */
  async print(lines: Iterable<string>): Promise<void> {
    this.#eraseBar();
    for await (const text of asJsonLines(lines)) {
      await new Promise<void>((resolve, reject) => {
        this.streams.stdout.write(text, (error) => (error ? reject(error) : resolve()));
      });
    }
  }

  printJson(value: unknown): Promise<void> {
    return this.print([JSON.stringify(value, null, 2)]);
  }

  note(text: string): void {
    this.#eraseBar();
    this.streams.stderr.write(`${text}\n`);
  }

  /** Says each thing once. */
  readonly warn = (message: string): void => {
    if (!this.#warned.has(message)) this.note(`warning: ${printable(message)}`);
    this.#warned.add(message);
  };

  get showsBar(): boolean {
    return this.#bar !== undefined;
  }

  /** Shows a bar while `work` runs, if someone is watching. */
  async withProgress<T>(
    totalBytes: number,
    work: (onBytes: (bytes: number) => void) => Promise<T>,
  ): Promise<T> {
    const { stderr: stream } = this.streams;
    if (!stream.isTTY || totalBytes === 0) return work(() => {});
    const options = {
      stream,
      format: '{bar} {percentage}% read, {duration_formatted}',
      clearOnComplete: true,
    };
    const bar = new SingleBar({ ...options, linewrap: true, forceRedraw: true }, Presets.shades_classic);
    this.#bar = bar;
    bar.start(totalBytes, 0);
    try {
      return await work((bytes) => bar.increment(bytes));
    } finally {
      bar.stop();
      this.#bar = undefined;
    }
  }

  #eraseBar(): void {
    if (this.#bar) this.streams.stderr.write('\r\x1b[2K');
  }
}
