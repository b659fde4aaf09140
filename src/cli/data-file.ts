import { createWriteStream, statSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { FileError, MissingColumnError, ReaderOptionError } from '../node/file-error.js';
import type { LibsvmData, LibsvmOptions } from '../node/read-libsvm.js';
import type { ReadTableOptions } from '../node/read-table.js';
import { type OnProgress, readBytes } from '../node/source.js';
import { Report } from '../node/table/report.js';
import type { Messages } from '../table/messages.js';
import type { Table } from '../table/table.js';
import { COMMAND_WORDING } from './failure.js';
import type { SharedFlags } from './flags.js';
import type { Terminal } from './terminal.js';

/** A file named on the command line, read as the flags say. Each reader loads only if needed. */
export class DataFile implements Messages {
  readonly say = COMMAND_WORDING;
  readonly path: string;
  readonly name: string;
  /** A copy of a pipe's contents. */
  private copy?: string;

  constructor(
    path: string,
    private readonly flags: SharedFlags,
    readonly terminal: Terminal,
  ) {
    this.path = path === '/dev/stdin' ? '-' : path;
    this.name = this.path === '-' ? 'standard input' : path;
    if (this.path === '-' && process.stdin.isTTY) terminal.note('Reading from the keyboard.');
  }

  /** A flag prevails over the same option in `selection`. */
  async table(
    selection: ReadTableOptions,
    { forModel = false, quiet = false } = {},
  ): Promise<Table> {
    const { readReported } = await import('../node/read-table.js');
    const { format, delimiter = format === 'tsv' ? '\t' : undefined } = this.flags;
    const { decimal = selection.decimal, header = selection.header } = this.flags;
    const { encoding, skipLines, comment, dateOrder } = this.flags;
    const options = {
      ...selection,
      delimiter,
      decimal,
      encoding,
      header,
      skipLines,
      comment,
      dateOrder,
    };
    const report = new Report(this.copy ?? this.path, COMMAND_WORDING, forModel);
    try {
      const table = await readReported(report, { ...options, onProgress: this.onProgress });
      return quiet ? table : this.noted(table);
    } catch (error) {
      if (!(this.copy && error instanceof FileError)) throw error;
      const Kind = [MissingColumnError, ReaderOptionError].find((kind) => error instanceof kind);
      throw new (Kind ?? FileError)(this.path, error.problem, error);
    }
  }

  async libsvm(options: LibsvmOptions): Promise<LibsvmData> {
    const { parseLibsvmFiles } = await import('../node/read-libsvm.js');
    const { indexBase = options.indexBase } = this.flags;
    const bytes = readBytes(this.path, this.onProgress);
    return this.noted(
      await parseLibsvmFiles([this.path], () => bytes, { ...options, indexBase }, COMMAND_WORDING),
    );
  }

  get canReadTwice(): boolean {
    if (this.copy) return true;
    try {
      return this.path !== '-' && statSync(this.path).isFile();
    } catch {
      return true; // The reader will say what is wrong with the file.
    }
  }

  /** Lets `work` read a table more than once, even from a pipe. */
  async rereading<T>(work: () => Promise<T>): Promise<T> {
    if (this.canReadTwice) return work();
    const folder = await mkdtemp(join(tmpdir(), 'tfjs-cg-'));
    try {
      const copy = join(folder, 'table');
      await pipeline(readBytes(this.path, this.onProgress), createWriteStream(copy));
      this.copy = copy;
      return await work();
    } finally {
      this.copy = undefined;
      await rm(folder, { recursive: true });
    }
  }

  note(text: string): void {
    this.terminal.note(`${this.name}: ${text}`);
  }

  warn(text: string): void {
    this.terminal.tell('warning', `${this.name}: ${text}`);
  }

  error(problem: string, line?: number): FileError {
    return new FileError(this.path, problem, { line });
  }

  private noted<T extends { notes: readonly string[] }>(data: T): T {
    for (const note of data.notes) this.note(note);
    return data;
  }

  private readonly onProgress: OnProgress = (read, total) => {
    this.terminal.progress(() => {
      const share = total ? `, ${Math.floor((100 * read) / total)}%` : '';
      return `Read ${(read / 1e6).toFixed(0)} MB${share} of ${this.name}`;
    });
  };
}
