import { FileError } from '../node/file-error.js';
import type { LibsvmData, LibsvmOptions } from '../node/read-libsvm.js';
import type { ReadTableOptions } from '../node/read-table.js';
import { type OnProgress, readBytes } from '../node/source.js';
import { Report } from '../node/table/report.js';
import type { Table } from '../table/table.js';
import { COMMAND_WORDING } from './failure.js';
import type { SharedFlags } from './flags.js';
import type { Terminal } from './terminal.js';

/** A file named on the command line, read as the flags say. Each reader loads only if needed. */
export class DataFile {
  readonly path: string;
  readonly name: string;

  constructor(
    path: string,
    private readonly flags: SharedFlags,
    readonly terminal: Terminal,
  ) {
    this.path = path === '/dev/stdin' ? '-' : path;
    this.name = this.path === '-' ? 'standard input' : path;
    if (this.path === '-' && process.stdin.isTTY) terminal.note('Reading from the keyboard.');
  }

  async table(selection: ReadTableOptions, { forModel = false } = {}): Promise<Table> {
    const { readReported } = await import('../node/read-table.js');
    const { format, delimiter = format === 'tsv' ? '\t' : undefined } = this.flags;
    const { decimal, encoding, header, skipLines, comment } = this.flags;
    const options = { delimiter, decimal, encoding, header, skipLines, comment, ...selection };
    const report = new Report(this.path, COMMAND_WORDING, forModel);
    return this.noted(await readReported(report, { ...options, onProgress: this.onProgress }));
  }

  async libsvm(options: LibsvmOptions): Promise<LibsvmData> {
    const { parseLibsvm } = await import('../node/read-libsvm.js');
    const { indexBase = options.indexBase } = this.flags;
    const bytes = readBytes(this.path, this.onProgress);
    return this.noted(
      await parseLibsvm(this.path, bytes, { ...options, indexBase }, COMMAND_WORDING),
    );
  }

  error(problem: string, line?: number): FileError {
    return new FileError(this.path, problem, { line });
  }

  private noted<T extends { notes: readonly string[] }>(data: T): T {
    for (const note of data.notes) this.terminal.note(`${this.name}: ${note}`);
    return data;
  }

  private readonly onProgress: OnProgress = (read, total) => {
    this.terminal.progress(() => {
      const share = total ? `, ${Math.floor((100 * read) / total)}%` : '';
      return `Read ${(read / 1e6).toFixed(0)} MB${share} of ${this.name}`;
    });
  };
}
