import { createWriteStream, statSync } from 'node:fs';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Ranks } from '../cluster/ranks.js';
import type { Wording } from '../core/errors.js';
import {
  FileError,
  MissingColumnError,
  nameOfFiles,
  ReaderOptionError,
} from '../node/file-error.js';
import type { LibsvmData, LibsvmOptions } from '../node/read-libsvm.js';
import type { ReadTableOptions } from '../node/read-table.js';
import { explained, type OnProgress, readBytes } from '../node/source.js';
import { Report } from '../node/table/report.js';
import type { Messages } from '../table/messages.js';
import type { Table } from '../table/table.js';
import { COMMAND_WORDING } from './failure.js';
import type { Format, SharedFlags } from './flags.js';
import { chooseFormat } from './format.js';
import type { Terminal } from './terminal.js';

/** A file named on the command line, or a list of LIBSVM files, read as the flags say. Each reader loads only if needed. */
export class DataFile implements Messages {
  readonly say: Wording = {
    ...COMMAND_WORDING,
    row: (row) => COMMAND_WORDING.row(this.firstRow + row),
  };
  /** The place of this rank's first row in the whole, once it has been read. */
  firstRow = 0;
  readonly paths: readonly string[];
  /** The first. */
  readonly path: string;
  readonly name: string;
  /** A copy of a pipe's contents. */
  private copy?: string;

  constructor(
    paths: readonly string[],
    private readonly flags: SharedFlags,
    readonly terminal: Terminal,
  ) {
    this.paths = paths.map((path) => (path === '/dev/stdin' ? '-' : path));
    this.path = this.paths[0];
    this.name = nameOfFiles(this.paths);
    if (this.paths.includes('-') && process.stdin.isTTY)
      terminal.note('Reading from the keyboard.');
  }

  /** On several ranks, it first checks that they all see the same files. */
  async format(expected?: Format, ranks?: Ranks): Promise<Format> {
    if (ranks && ranks.size > 1) {
      const { sharedSizes } = await import('../node/libsvm/shared-files.js');
      await sharedSizes(ranks, this.paths);
    }
    return chooseFormat(this.paths, this.flags, expected);
  }

  /** As stored. It throws for a missing file, which a list would otherwise reach only after the others. */
  get bytes(): number {
    return this.paths.reduce((sum, path) => {
      try {
        return path === '-' ? sum : sum + statSync(path).size;
      } catch (error) {
        throw explained(path, error);
      }
    }, 0);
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
      const table = await readReported(report, {
        ...options,
        onProgress: this.progressOf(this.path),
      });
      return quiet ? table : this.noted(table);
    } catch (error) {
      if (!(this.copy && error instanceof FileError)) throw error;
      const Kind = [MissingColumnError, ReaderOptionError].find((kind) => error instanceof kind);
      throw new (Kind ?? FileError)(this.path, error.problem, error);
    }
  }

  /** This rank's part of the rows. */
  async libsvm(given: LibsvmOptions, ranks?: Ranks): Promise<LibsvmData> {
    const options = { ...given, indexBase: this.flags.indexBase ?? given.indexBase };
    if (ranks && ranks.size > 1) {
      const { readLibsvmPart } = await import('../node/read-libsvm-part.js');
      const part = await readLibsvmPart(ranks, this.paths, options, COMMAND_WORDING);
      this.firstRow = part.firstRow;
      return this.noted(part);
    }
    const { parseLibsvmFiles } = await import('../node/read-libsvm.js');
    const bytesOf = (path: string): AsyncIterable<Uint8Array> =>
      readBytes(path, this.progressOf(path));
    return this.noted(await parseLibsvmFiles(this.paths, bytesOf, options, COMMAND_WORDING));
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
      await pipeline(readBytes(this.path, this.progressOf(this.path)), createWriteStream(copy));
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
    return new FileError(this.paths.length > 1 ? this.name : this.path, problem, { line });
  }

  private noted<T extends { notes: readonly string[] }>(data: T): T {
    for (const note of data.notes) this.note(note);
    return data;
  }

  private progressOf(path: string): OnProgress {
    return (read, total) =>
      this.terminal.progress(() => {
        const share = total ? `, ${Math.floor((100 * read) / total)}%` : '';
        return `Read ${(read / 1e6).toFixed(0)} MB${share} of ${nameOfFiles([path])}`;
      });
  }
}
