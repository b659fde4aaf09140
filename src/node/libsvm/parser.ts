import type { Wording } from '../../core/errors.js';
import { FileError, nameOfFiles } from '../file-error.js';
import { MAX_LIBSVM_ENTRIES, MAX_LIBSVM_INDEX, MAX_LIBSVM_ROWS } from '../limits.js';
import { diagnose } from './diagnose.js';
import { scanNumber } from './number.js';

// V8 folds a module's own constants into the loops below, but loads an imported one at each use.
const TAB = 0x09;
const LF = 0x0a;
const CR = 0x0d;
const SPACE = 0x20;
const HASH = 0x23;
const ZERO = 0x30;
const NINE = 0x39;
const COLON = 0x3a;
const MAX_INDEX = MAX_LIBSVM_INDEX;
/** The places of a 64-bit number's halves, in this machine's byte order. */
const HIGH_WORD = new Int32Array(BigUint64Array.of(1n).buffer)[0];
const LOW_WORD = 1 - HIGH_WORD;
const BYTE_ORDER_MARK = Buffer.from('\ufeff');
const QUERY_ID = Buffer.from('qid:');

/** The least number that rounds to infinity in float32, which `SparseMatrix` stores. */
const FLOAT32_OVERFLOW = 2 ** 128 - 2 ** 103;

const isDigit = (byte: number): boolean => byte >= ZERO && byte <= NINE;
const endsData = (byte: number): boolean => byte === LF || byte === CR || byte === HASH;
const endsWord = (byte: number): boolean => byte === SPACE || byte === TAB || endsData(byte);

/** The rows of one block of lines, in arrays that the next block overwrites. */
export interface Block {
  readonly labels: Float64Array;
  /** The number of entries in the file up to the end of each row. */
  readonly rowEnds: Int32Array;
  /** As written, but ascending within each row. */
  readonly indices: Int32Array;
  readonly values: Float64Array;
}

/** The first row of the data, which decides whether every row has a label. */
export interface FirstRow {
  readonly path: string;
  readonly line: number;
  readonly hasLabel: boolean;
}

/** Parses files block by block. It finds where a line is wrong, and `diagnose` says how. */
export class Parser {
  /** The number of the line being read. */
  line = 1;
  rows = 0;
  entries = 0;
  largestIndex = -1;
  hasIndexZero = false;
  hasQueryIds = false;
  blankLines = 0;
  blankLinesBeforeFirstRow = 0;
  blankLinesBeforeLastRow = 0;

  private path = '';
  private afterCr = false;
  private bytes: Buffer = Buffer.alloc(0);
  private lineStart = 0;
  private blockRows = 0;
  private blockEntries = 0;
  private labels = new Float64Array(0);
  private rowEnds = new Int32Array(0);
  private indices = new Int32Array(0);
  private values = new Float64Array(0);

  constructor(
    private readonly indexBase: 0 | 1 | undefined,
    private readonly say: Wording,
    /** Given where another parser has the start of the data. */
    public firstRow?: FirstRow,
  ) {}

  startFile(path: string): void {
    this.path = path;
    this.line = 1;
    this.afterCr = false;
  }

  /** `bytes` must end with a line end. */
  parse(bytes: Buffer): Block {
    this.begin(bytes);
    for (let at = 0; at < bytes.length; at++) {
      if (!(this.afterCr && bytes[at] === LF)) {
        at = this.readLine(at);
        this.line++;
      }
      this.afterCr = bytes[at] === CR;
    }
    return {
      labels: this.labels.subarray(0, this.firstRow?.hasLabel ? this.blockRows : 0),
      rowEnds: this.rowEnds.subarray(0, this.blockRows),
      indices: this.indices.subarray(0, this.blockEntries),
      values: this.values.subarray(0, this.blockEntries),
    };
  }

  private begin(bytes: Buffer): void {
    this.bytes = bytes;
    this.blockRows = 0;
    this.blockEntries = 0;
    // With its separator, a row takes at least two bytes and an entry four.
    if (2 * this.labels.length > bytes.length) return;
    this.labels = new Float64Array(bytes.length);
    this.rowEnds = new Int32Array(bytes.length);
    this.indices = new Int32Array((bytes.length >> 1) + 1);
    this.values = new Float64Array((bytes.length >> 1) + 1);
  }

  /** Returns the position of the line end. */
  private readLine(start: number): number {
    const { bytes } = this;
    // Files joined by `cat` have byte-order marks past their first line.
    this.lineStart = start;
    while (hasAt(bytes, this.lineStart, BYTE_ORDER_MARK)) this.lineStart += BYTE_ORDER_MARK.length;
    let at = skipSpace(bytes, this.lineStart);
    if (!endsData(bytes[at])) at = this.readRow(at);
    else if (bytes[at] !== HASH) this.blankLines++;
    return lineEnd(bytes, at);
  }

  private readRow(start: number): number {
    const { bytes, labels, blockRows } = this;
    const labelEnd = scanNumber(bytes, start, labels, blockRows);
    const labelled = endsWord(bytes[labelEnd]);
    if (labelled && !Number.isFinite(labels[blockRows])) throw this.malformed(start);
    const firstEntry = this.blockEntries;
    const end = this.readPairs(labelled ? labelEnd : start);

    this.firstRow ??= { path: this.path, line: this.line, hasLabel: labelled };
    if (labelled !== this.firstRow.hasLabel) throw this.unlike(this.firstRow, start);
    if (this.rows === 0) this.blankLinesBeforeFirstRow = this.blankLines;
    if (this.blockEntries > firstEntry) {
      if (this.indices[firstEntry] === 0) this.sawIndexZero();
      this.largestIndex = Math.max(this.largestIndex, this.indices[this.blockEntries - 1]);
    }
    this.entries += this.blockEntries - firstEntry;
    if (this.entries > MAX_LIBSVM_ENTRIES) throw this.tooMany(MAX_LIBSVM_ENTRIES, 'entries');
    if (++this.rows > MAX_LIBSVM_ROWS) throw this.tooMany(MAX_LIBSVM_ROWS, 'rows');
    this.rowEnds[this.blockRows++] = this.entries;
    this.blankLinesBeforeLastRow = this.blankLines;
    return end;
  }

  private readPairs(start: number): number {
    const { bytes, indices, values } = this;
    let entry = this.blockEntries;
    let previous = -1;
    let ascending = true;
    let at = skipSpace(bytes, start);
    for (; !endsData(bytes[at]); at = skipSpace(bytes, at)) {
      const word = at;
      let byte = bytes[at];
      if (!isDigit(byte)) {
        at = this.skipQueryId(word);
        continue;
      }
      let index = 0;
      for (; isDigit(byte) && index <= MAX_INDEX; byte = bytes[++at]) {
        index = index * 10 + (byte - ZERO);
      }
      if (byte !== COLON || index > MAX_INDEX) throw this.malformed(word);
      const valueStart = at + 1;
      at = scanNumber(bytes, valueStart, values, entry);
      if (
        at === valueStart ||
        !endsWord(bytes[at]) ||
        Math.abs(values[entry]) >= FLOAT32_OVERFLOW
      ) {
        throw this.malformed(word);
      }
      if (index <= previous) ascending = false;
      previous = index;
      indices[entry++] = index;
    }
    if (!ascending) this.sortRow(this.blockEntries, entry);
    this.blockEntries = entry;
    return at;
  }

  private skipQueryId(word: number): number {
    if (!hasAt(this.bytes, word, QUERY_ID)) throw this.malformed(word);
    const digits = word + QUERY_ID.length;
    let at = digits;
    while (isDigit(this.bytes[at])) at++;
    if (at === digits || !endsWord(this.bytes[at])) throw this.malformed(word);
    this.hasQueryIds = true;
    return at;
  }

  private sortRow(start: number, end: number): void {
    const count = end - start;
    const values = this.values.slice(start, end);
    // An index and its position make one 64-bit key, so the sort needs no comparator.
    const keys = new Int32Array(2 * count);
    for (let k = 0; k < count; k++) {
      keys[2 * k + HIGH_WORD] = this.indices[start + k];
      keys[2 * k + LOW_WORD] = k;
    }
    new BigUint64Array(keys.buffer).sort();
    for (let k = 0; k < count; k++) {
      const index = keys[2 * k + HIGH_WORD];
      if (k > 0 && index === this.indices[start + k - 1]) {
        const problem = `index ${index} occurs twice in this row. Keep one value, or add them up.`;
        throw this.error(this.positionOf(index, 1), problem);
      }
      this.indices[start + k] = index;
      this.values[start + k] = values[keys[2 * k + LOW_WORD]];
    }
  }

  private sawIndexZero(): void {
    this.hasIndexZero = true;
    if (this.indexBase !== 1) return;
    throw this.error(
      this.positionOf(0, 0),
      'index 0 occurs, but the indices were to start at 1. Number the features as in the ' +
        `training data; if they start at 0 there too, fit with ${this.say.option('indexBase', '`')} 0.`,
      'indexBase',
    );
  }

  private lineText(): string {
    return this.bytes.toString('utf8', this.lineStart, lineEnd(this.bytes, this.lineStart));
  }

  private positionOf(index: number, occurrence: number): number {
    const [first, second] = this.lineText().matchAll(new RegExp(`(?<![^ \\t])0*${index}:`, 'g'));
    return this.lineStart + [first, second][occurrence].index;
  }

  private unlike({ path, line, hasLabel }: FirstRow, at: number): FileError {
    const [here, there] = hasLabel ? ['no label', 'one'] : ['a label', 'none'];
    const place = `line ${line}${path === this.path ? '' : ` of ${nameOfFiles([path])}`}`;
    const problem = `this row has ${here}, but the row on ${place} has ${there}.`;
    return this.error(at, `${problem} Start every row with its label.`);
  }

  private tooMany(limit: number, things: string): FileError {
    const problem = `the file passes the limit of ${limit.toLocaleString('en-US')} ${things} for one process.`;
    const remedy =
      'Divide it among more processes with tfjs-cg fit --mpi, or use a sample of its rows.';
    return this.error(this.lineStart, `${problem} ${remedy}`);
  }

  private malformed(at: number): FileError {
    return this.error(at, diagnose(this.lineText(), at - this.lineStart));
  }

  /** All that precedes a fault in its line is ASCII, so bytes count characters. */
  private error(at: number, problem: string, option?: string): FileError {
    const column = at - this.lineStart + 1;
    return new FileError(this.path, problem, { line: this.line, column, option });
  }
}

function hasAt(bytes: Buffer, start: number, word: Buffer): boolean {
  for (let k = 0; k < word.length; k++) if (bytes[start + k] !== word[k]) return false;
  return true;
}

function skipSpace(bytes: Buffer, start: number): number {
  let at = start;
  while (bytes[at] === SPACE || bytes[at] === TAB) at++;
  return at;
}

function lineEnd(bytes: Buffer, start: number): number {
  let at = start;
  while (bytes[at] !== LF && bytes[at] !== CR) at++;
  return at;
}
