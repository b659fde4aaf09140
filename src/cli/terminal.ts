import type { Writable } from 'node:stream';

type Output = Writable & { readonly isTTY?: boolean; readonly columns?: number };

export interface Streams {
  readonly stdout: Output;
  readonly stderr: Output;
}

// Controls, and the marks that reorder a line, could let a file redraw the terminal.
const UNPRINTABLE = /[\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;
const PROGRESS_MILLISECONDS = 100;
const ERASE_LINE = '\r\x1b[K';

/** Spells control characters as JSON does, so that JSON stays valid and means the same. */
export function printable(text: string): string {
  return text.replace(UNPRINTABLE, (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Results go to stdout, and all else to stderr. */
export class Terminal {
  /** Leaves out notes and progress. */
  quiet = false;
  /** Leaves out all messages, as on every rank but the first. */
  silent = false;
  private lastProgress = performance.now();
  private showsProgress = false;

  constructor(readonly streams: Streams) {}

  print(lines: readonly string[]): void {
    this.clearProgress();
    this.streams.stdout.write(`${lines.map(printable).join('\n')}\n`);
  }

  note(message: string): void {
    if (!this.quiet) this.tell('note', message);
  }

  tell(kind: 'note' | 'warning' | 'error', message: string): void {
    if (this.silent) return;
    this.clearProgress();
    this.streams.stderr.write(`${kind}: ${printable(message)}\n`);
  }

  progress(describe: () => string): void {
    const { stderr } = this.streams;
    if (this.quiet || this.silent || !stderr.isTTY) return;
    if (performance.now() - this.lastProgress < PROGRESS_MILLISECONDS) return;
    this.lastProgress = performance.now();
    this.showsProgress = true;
    stderr.write(ERASE_LINE + printable(describe()).slice(0, (stderr.columns || 80) - 1));
  }

  async flush(): Promise<void> {
    for (const stream of [this.streams.stdout, this.streams.stderr]) {
      await new Promise((resolve) => stream.write('', resolve));
    }
  }

  clearProgress(): void {
    if (this.showsProgress) this.streams.stderr.write(ERASE_LINE);
    this.showsProgress = false;
  }
}
