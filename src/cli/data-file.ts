import { FileError } from '../node/file-error.js';
import type { LibsvmData, LibsvmOptions } from '../node/read-libsvm.js';
import type { ReadTableOptions } from '../node/read-table.js';
import type { OnProgress } from '../node/source.js';
import type { Table } from '../table/table.js';
import { withFlags } from './failure.js';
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

  async table(selection: ReadTableOptions): Promise<Table> {
    const { readTable } = await import('../node/read-table.js');
    const { format, delimiter = format === 'tsv' ? '\t' : undefined } = this.flags;
    const { decimal, encoding, header, skipLines, comment } = this.flags;
    const options = { delimiter, decimal, encoding, header, skipLines, comment, ...selection };
    return this.noted(await readTable(this.path, { ...options, onProgress: this.onProgress }));
  }

  async libsvm(options: LibsvmOptions): Promise<LibsvmData> {
    const { readLibsvm } = await import('../node/read-libsvm.js');
    const { indexBase = options.indexBase } = this.flags;
    return this.noted(
      await readLibsvm(this.path, { ...options, indexBase, onProgress: this.onProgress }),
    );
  }

  error(problem: string, line?: number): FileError {
    return new FileError(this.path, problem, { line });
  }

  private noted<T extends { notes: readonly string[] }>(data: T): T {
    for (const note of data.notes) this.terminal.note(`${this.name}: ${withFlags(note)}`);
    return data;
  }

  private readonly onProgress: OnProgress = (read, total) => {
    this.terminal.progress(() => {
      const share = total ? `, ${Math.floor((100 * read) / total)}%` : '';
      return `Read ${(read / 1e6).toFixed(0)} MB${share} of ${this.name}`;
    });
  };
}
