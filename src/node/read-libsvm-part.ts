// Reads one rank's part of some LIBSVM files. In rank order, the parts are the rows of the whole.
import type { Ranks } from '../cluster/ranks.js';
import type { Wording } from '../core/errors.js';
import { FileError } from './file-error.js';
import { asciiCompatible } from './libsvm/lines.js';
import type { FirstRow } from './libsvm/parser.js';
import { type Piece, partition, type StoredFile } from './libsvm/partition.js';
import { countLines, linesStartingIn, readRange } from './libsvm/ranges.js';
import { type LibsvmData, type LibsvmOptions, Reader } from './libsvm/reader.js';
import { sharedFiles } from './libsvm/shared-files.js';
import { readBytes } from './source.js';

/** How long a rank reads before it asks whether another has met a fault. */
const POLL_MILLISECONDS = 500;

/** A FileError, whose line is counted from the start of a piece. */
interface Fault extends Pick<FileError, 'problem' | 'line' | 'column' | 'option'> {
  readonly file: number;
}

/** Its `X.columns`, `indexBase` and `notes` are those of the whole. */
export interface LibsvmPart extends LibsvmData {
  /** The rows of the ranks before this one. */
  readonly firstRow: number;
}

/** A bad line is the same FileError on every rank, with its number in its file. */
export async function readLibsvmPart(
  ranks: Ranks,
  paths: readonly string[],
  options: LibsvmOptions,
  say: Wording,
): Promise<LibsvmPart> {
  const files = await sharedFiles(ranks, paths);
  const pieces = await withWholeLines(partition(files, ranks.size)[ranks.rank], paths, files);
  const own = ranks.rank === 0 ? await findFirstRow(paths, new Reader(options, say)) : undefined;
  const [first] = await ranks.gather(own);
  const reader = new Reader(
    options,
    say,
    first ? { ...first, path: paths[first.file] } : undefined,
  );
  const poll = new Poll(ranks);
  let fault: Fault | undefined;
  let finished = 0;
  for (const piece of pieces) {
    const { file } = piece;
    const bytes =
      files[file].storage === 'plain'
        ? readRange(paths[file], piece)
        : asciiCompatible(readBytes(paths[file]));
    try {
      if (!(await reader.read(paths[file], bytes, poll.goesOn))) break;
      finished++;
    } catch (error) {
      if (!(error instanceof FileError)) throw error;
      const { problem, line, column, option } = error;
      fault = { file, problem, line, column, option };
      break;
    }
  }
  if (await poll.succeeds(fault)) {
    const parts = await ranks.gather(reader.tally);
    const firstRow = parts.slice(0, ranks.rank).reduce((sum, { rows }) => sum + rows, 0);
    return { ...reader.finish(paths, parts), firstRow };
  }

  const faults = await ranks.gather(fault);
  const rank = faults.findIndex(Boolean);
  const { file, problem, line, ...details } = faults[rank] as Fault;
  // Of an earlier rank's pieces, only the last can be in that file.
  const last = pieces.at(-1);
  let lines = 0;
  if (line !== undefined && ranks.rank < rank && last?.file === file) {
    const isParsed = finished === pieces.length;
    lines = isParsed ? reader.parser.line - 1 : await countLines(readRange(paths[file], last));
  }
  const [before] = await ranks.totals(lines);
  throw new FileError(paths[file], problem, { ...details, line: line && before + line });
}

async function withWholeLines(
  pieces: readonly Piece[],
  paths: readonly string[],
  files: readonly StoredFile[],
): Promise<Piece[]> {
  const aligned: Piece[] = [];
  for (const { file, ...range } of pieces) {
    const { size } = files[file];
    const isWhole = range.end - range.start === size;
    aligned.push({ file, ...(isWhole ? range : await linesStartingIn(paths[file], range, size)) });
  }
  return aligned;
}

async function findFirstRow(
  paths: readonly string[],
  reader: Reader,
): Promise<(FirstRow & { file: number }) | undefined> {
  const { parser } = reader;
  for (const [file, path] of paths.entries()) {
    await reader.read(path, asciiCompatible(readBytes(path)), () => !parser.firstRow);
    if (parser.firstRow) return { ...parser.firstRow, file };
  }
  return undefined;
}

/** The ranks meet at intervals while any is reading, so that a fault on one stops them all. */
class Poll {
  private due = performance.now() + POLL_MILLISECONDS;
  private hasFault = false;

  constructor(private readonly ranks: Ranks) {}

  readonly goesOn = async (): Promise<boolean> => {
    if (performance.now() >= this.due) await this.meet(true);
    return !this.hasFault;
  };

  /** For a rank that has stopped reading. It waits for the others, unless there is a fault. */
  async succeeds(fault?: Fault): Promise<boolean> {
    let readers = 1;
    while (readers > 0 && !this.hasFault) readers = await this.meet(false, fault);
    return !this.hasFault;
  }

  private async meet(isReading: boolean, fault?: Fault): Promise<number> {
    const [readers, faults] = await this.ranks.totals(isReading, fault !== undefined);
    this.hasFault = faults > 0;
    this.due = performance.now() + POLL_MILLISECONDS;
    return readers;
  }
}
