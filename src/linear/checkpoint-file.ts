// A checkpoint as a line of JSON and then float64 numbers: see docs/model-file.md.
import type { Checkpoint } from './checkpoint.js';
import { checksum } from './checksum.js';
import { listedWeights, type StoredColumns, weightsOn } from './stored-columns.js';
import type { Score } from './types.js';

const FORMAT = 'tfjs-cg-checkpoint';
const VERSION = 1;
/** How every version begins. */
export const SIGNATURE = `{"format":"${FORMAT}"`;
const LF = 0x0a;

/** What is being fitted, as JSON data. A field that has its default is absent. */
export type Problem = Readonly<Record<string, unknown>>;

export interface SavedCheckpoint extends Checkpoint {
  /** Of all the runs that led here. */
  readonly iterations: number;
}

/** What a file must belong to, and the columns that its weights are for in memory. */
export interface CheckpointSubject {
  readonly problem: Problem;
  readonly stored: StoredColumns;
  /** Of each fit in this run. */
  readonly maxIterations: number;
}

interface Header {
  readonly format: string;
  readonly version: number;
  readonly problem: Problem;
  readonly iterations: number;
  readonly maxIterations: number;
  readonly scores: readonly Score[];
  readonly intercept: readonly number[];
  /** How many column indices precede the weights. Absent if all columns have weights. */
  readonly listed?: number;
}

/** The file's contents, in parts. There are none for a point that is not finite. */
export function encodeCheckpoint(
  { iterations, scores, coefficients }: SavedCheckpoint,
  { problem, stored, maxIterations }: CheckpointSubject,
): [string, Uint8Array] | undefined {
  const { intercept } = coefficients;
  const { indices = [], weights } = listedWeights({
    weights: coefficients.weights,
    intercept,
    ...stored,
  });
  const numbers = new Float64Array(indices.length + weights.length);
  numbers.set(indices);
  numbers.set(weights, indices.length);
  if (!(intercept.every(Number.isFinite) && numbers.every(Number.isFinite))) return undefined;
  const listed = weights.length === stored.columns * intercept.length ? undefined : indices.length;
  const fields: Header = {
    format: FORMAT,
    version: VERSION,
    problem,
    iterations,
    maxIterations,
    scores,
    intercept,
    listed,
  };
  const header = JSON.parse(JSON.stringify(fields));
  const line = JSON.stringify({ ...header, checksum: checksum(header, numbers) });
  const view = new DataView(numbers.buffer);
  for (let at = 0; at < numbers.length; at++) view.setFloat64(8 * at, numbers[at], true);
  return [`${line}\n`, new Uint8Array(numbers.buffer)];
}

/** It throws a RangeError, whose message starts with `name`, for any but a whole checkpoint of this problem. */
export function decodeCheckpoint(
  bytes: Uint8Array,
  { problem, stored, maxIterations }: CheckpointSubject,
  name: string,
): SavedCheckpoint {
  const { header, numbers } = parse(bytes, name);
  const shown = (value: unknown): string => JSON.stringify(value) ?? 'not given';
  const keys = Object.keys({ ...problem, ...header.problem });
  const other = keys.find((key) => shown(problem[key]) !== shown(header.problem[key]));
  if (other) {
    const [there, here] = [header.problem, problem].map((fields) =>
      shown(fields[other]).replace(/(?<=^.{60}).+/, '…'),
    );
    const difference =
      other === 'digest'
        ? 'the data differ, or their order, or the rows that are held out'
        : `"${other}" was ${there}, and is now ${here}`;
    throw new RangeError(
      `${name} is the checkpoint of another fit: ${difference}. Repeat that fit's command, or name another file.`,
    );
  }
  const { iterations, scores, intercept, listed } = header;
  const indices = listed === undefined ? undefined : Int32Array.from(numbers.subarray(0, listed));
  const saved = { columns: stored.columns, indices, intercept, weights: numbers.subarray(listed) };
  // With a higher limit, the folds that stopped short may converge.
  const short =
    maxIterations > header.maxIterations ? scores.findIndex((score) => !score.converged) : -1;
  return {
    iterations,
    scores: (short < 0 ? scores : scores.slice(0, short)).map(fromJson),
    coefficients: { intercept, weights: weightsOn(saved, stored.indices) },
  };
}

/** JSON writes NaN and infinity as null. */
export function fromJson(score: Score): Score {
  return { ...score, loss: score.loss ?? Infinity, standardError: score.standardError ?? NaN };
}

function parse(bytes: Uint8Array, name: string): { header: Header; numbers: Float64Array } {
  const text = (end: number): string => new TextDecoder().decode(bytes.subarray(0, end));
  const damaged = (cause: string): Error =>
    new RangeError(
      `${name} is damaged: ${cause}. Restore it from a copy, or delete it to start again.`,
    );
  if (bytes.length === 0) throw damaged('it is empty');
  if (!SIGNATURE.startsWith(text(SIGNATURE.length))) {
    throw new RangeError(
      `${name} is not a tfjs-cg checkpoint. Name another file, which need not exist.`,
    );
  }
  const start = bytes.indexOf(LF) + 1;
  let fields: Header & { checksum: string };
  try {
    fields = JSON.parse(text(start));
  } catch {
    throw damaged('its first line is cut short or malformed');
  }
  const { checksum: stated, ...header } = fields;
  if (header.version > VERSION) {
    throw new RangeError(
      `${name} has format version ${header.version}, newer than the version ${VERSION} that this release reads. Upgrade tfjs-cg.`,
    );
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset + start, bytes.length - start);
  const numbers = new Float64Array(Math.floor(view.byteLength / 8));
  for (let at = 0; at < numbers.length; at++) numbers[at] = view.getFloat64(8 * at, true);
  if (view.byteLength % 8 > 0 || stated !== checksum(header, numbers)) {
    throw damaged('its checksum does not match its contents');
  }
  return { header, numbers };
}
