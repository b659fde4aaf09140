import { type Check, describe, NON_NEGATIVE, oneOf } from '../core/option-checks.js';
import { isInt32 } from '../device/sparse/input-checks.js';
import { isClassifier, LOSS_NAMES } from '../glm/losses.js';
import { checksum } from './checksum.js';
import { needsVersion2 } from './input-section.js';
import { isLabel } from './labels.js';
import { OBJECT, POSITIVE, wholeNumber } from './options.js';
import { shortestFloat32 } from './shortest-float32.js';
import { listedWeights } from './stored-columns.js';
import type { Estimate } from './types.js';

const FORMAT = 'tfjs-cg-linear-model';
/** The newest. A file has the oldest version that can hold its model. */
const VERSION = 2;

/** A model as JSON data: see docs/model-file.md. */
export interface ModelFile extends Omit<Estimate, 'weights' | 'indices' | 'plan'> {
  readonly format: typeof FORMAT;
  readonly version: number;
  readonly checksum: string;
  readonly precision: 'float32' | 'float64';
  /** How a table or a LIBSVM file becomes the columns of X. */
  readonly input?: unknown;
  /** From version 2: the columns that `weights` lists. By default all. */
  readonly indices?: readonly number[];
  readonly weights: readonly number[];
}

export interface SavedModel {
  readonly estimate: Estimate;
  readonly input?: unknown;
}

/** The contents of a model file, for `JSON.stringify`. */
export function encodeModel(estimate: Estimate, input?: unknown): ModelFile {
  const { loss, huberDelta, labels, l2, l1, columns, intercept, result } = estimate;
  const precision = estimate.weights instanceof Float32Array ? 'float32' : 'float64';
  const listed = listedWeights(estimate);
  const weights = new Array<number>(listed.weights.length);
  let areFinite = intercept.every(Number.isFinite);
  for (let index = 0; index < weights.length; index++) {
    const weight = listed.weights[index];
    areFinite &&= Number.isFinite(weight);
    weights[index] = precision === 'float32' ? shortestFloat32(weight) : weight;
  }
  if (!areFinite) {
    throw new RangeError(
      `The model holds NaN or infinity, so it cannot be saved. ${result.message}`,
    );
  }
  const fields = { loss, huberDelta, labels, l2, l1, result, input, precision, columns, intercept };
  const indices = listed.indices && Array.from(listed.indices);
  const version = indices || needsVersion2(input) ? 2 : 1;
  const header = asJson({ format: FORMAT, version, ...fields, indices }) as ModelFile;
  return { ...header, weights, checksum: checksum(header, weights) };
}

/** Reads a model file's text, or the object parsed from it. `name` opens each error message. */
export function decodeModel(source: unknown, name = 'The model file'): SavedModel {
  const damaged = (cause: string): Error =>
    new Error(`${name} is damaged: ${cause}. Restore it from a copy, or fit the model again.`);
  const file = (typeof source === 'string' ? parse(source, damaged) : source) as ModelFile | null;
  if (file?.format !== FORMAT) {
    throw new TypeError(
      `${name} is not a tfjs-cg model: it is not JSON with "format": "${FORMAT}". Give the contents of a file saved by 'tfjs-cg fit' or from JSON.stringify(model).`,
    );
  }
  if (Number.isInteger(file.version) && file.version > VERSION) {
    throw new RangeError(
      `${name} has format version ${file.version}, newer than the version ${VERSION} that this release reads. Upgrade tfjs-cg.`,
    );
  }
  const { weights, checksum: stated, ...rest } = file;
  const header = asJson(rest) as ModelFile;
  for (const [field, { expected, accepts }] of Object.entries(fieldChecks(header))) {
    const value = file[field as keyof ModelFile];
    if (!accepts(value)) throw damaged(`"${field}" must be ${expected}, but is ${describe(value)}`);
  }
  if (stated !== checksum(header, weights))
    throw damaged('its checksum does not match its contents');
  const { loss, huberDelta, labels, columns, intercept, l2, l1, result, input } = header;
  return {
    estimate: {
      ...{ loss, huberDelta, labels, columns, intercept, l2, l1 },
      ...(header.indices && { indices: Int32Array.from(header.indices) }),
      weights:
        header.precision === 'float32' ? new Float32Array(weights) : new Float64Array(weights),
      // JSON writes NaN and infinity as null.
      result: { ...result, value: result.value ?? NaN, gradientNorm: result.gradientNorm ?? NaN },
    },
    input,
  };
}

/** A copy that holds only what JSON keeps. */
function asJson(value: object): unknown {
  return JSON.parse(JSON.stringify(value));
}

function parse(text: string, damaged: (cause: string) => Error): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch (error) {
    if (text.trim() === '') throw damaged('it is empty');
    if (!text.includes(FORMAT)) return undefined;
    throw damaged(`its JSON is cut short or malformed (${(error as Error).message})`);
  }
}

const ABSENT: Check = { expected: 'absent for this loss', accepts: (value) => value === undefined };

function fieldChecks({
  version,
  loss,
  labels,
  columns,
  indices,
}: ModelFile): Partial<Record<keyof ModelFile, Check>> {
  const width = loss === 'softmax' ? Math.max(2, labels?.length ?? 0) : 1;
  return {
    version: wholeNumber(1),
    loss: oneOf([...LOSS_NAMES, 'custom']),
    huberDelta: loss === 'huber' ? POSITIVE : ABSENT,
    labels: isClassifier(loss) ? arrayOf(Math.max(2, width), 'labels', isLabel) : ABSENT,
    l2: NON_NEGATIVE,
    l1: NON_NEGATIVE,
    result: OBJECT,
    precision: oneOf(['float32', 'float64']),
    columns: wholeNumber(1),
    intercept: arrayOf(width, 'finite numbers', Number.isFinite),
    indices: version === 1 ? { ...ABSENT, expected: 'absent in version 1' } : risingBelow(columns),
    weights: arrayOf((indices?.length ?? columns) * width, 'finite numbers', Number.isFinite),
  };
}

function risingBelow(columns: number): Check {
  const follows = (index: number, at: number, all: number[]): boolean =>
    isInt32(index) && index < columns && index > (at > 0 ? all[at - 1] : -1);
  return {
    expected: `an array of rising whole numbers from 0 to ${columns - 1}`,
    accepts: (value) => value === undefined || (Array.isArray(value) && value.every(follows)),
  };
}

function arrayOf(length: number, entries: string, accepts: (entry: unknown) => boolean): Check {
  return {
    expected: `an array of ${length} ${entries}`,
    accepts: (value) => Array.isArray(value) && value.length === length && value.every(accepts),
  };
}
