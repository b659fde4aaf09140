// Lets memory and time follow the entries of X, and not its largest column index.
import type { Peers } from '../cluster/peers.js';
import { type Floats, isSparse, type Rows, type SparseRows } from '../device/rows.js';

/** Some of X's columns. */
export interface StoredColumns {
  /** The number of columns of X, stored or not. */
  readonly columns: number;
  /** The columns that are stored, in rising order. By default all. The others have weights of 0. */
  readonly indices?: Int32Array;
}

interface StoredWeights extends StoredColumns {
  /** [stored columns, width] */
  readonly weights: Floats;
  readonly intercept: readonly number[];
}

/** Renumbering an entry costs about as much as carrying this many empty columns through a fit. */
const COLUMNS_PER_ENTRY = 8;
/** Vectors this short cost nothing, whatever they hold. */
const FEWEST_COLUMNS = 2 ** 12;
/** Of the columns. With more in use, leaving out the others does not repay a copy of the indices. */
const MOSTLY_USED = 3 / 4;

/** X without its empty columns, other than those `needed`, if they far outnumber its entries. */
export function withoutEmptyColumns(
  X: Rows,
  needed: readonly number[] | 'all',
): { X: Rows; stored: StoredColumns } {
  const { columns } = X;
  const isMostlyEmpty = dwarfsEntries(columns, X.values.length);
  if (
    isMostlyEmpty &&
    X.rows > 0 &&
    X.values.length === 0 &&
    needed !== 'all' &&
    needed.length === 0
  ) {
    // A fit needs a column.
    const zeros = { rows: X.rows, columns: 1, values: new Float64Array(X.rows) };
    return { X: zeros, stored: { columns, indices: Int32Array.of(0) } };
  }
  if (!isSparse(X) || !isMostlyEmpty || needed === 'all') return { X, stored: { columns } };
  const entries = X.columnIndices.length;
  const mentioned = new Int32Array(entries + needed.length);
  mentioned.set(X.columnIndices);
  mentioned.set(needed, entries);
  const { indices, places } = renumbered(mentioned);
  const columnIndices = places.subarray(0, entries);
  const narrow: SparseRows = { ...X, columns: indices.length, columnIndices };
  return { X: narrow, stored: { columns, indices } };
}

/**
 * X without the columns that are empty on every rank, if there are many: each would cost every
 * exchange a number. The ranks' X have as many columns.
 */
export async function withoutEmptyColumnsOn(
  peers: Peers | undefined,
  X: Rows,
  needed: readonly number[] | 'all',
): Promise<{ X: Rows; stored: StoredColumns }> {
  if (!peers) return withoutEmptyColumns(X, needed);
  const { columns } = X;
  const whole = { X, stored: { columns } };
  const [entries, dense] = await peers.totals(X.values.length, X.rows > 0 && !isSparse(X));
  if (dense > 0 || needed === 'all' || columns <= FEWEST_COLUMNS) return whole;
  const given = isSparse(X) ? X.columnIndices : new Int32Array(0);
  // A fit needs a column.
  const kept = entries > 0 ? needed : [...needed, 0];
  const find = dwarfsEntries(columns, entries) ? usedByLists : usedByTable;
  const { indices, places } = await find(peers, given, kept, columns);
  if (indices.length > MOSTLY_USED * columns) return whole;
  const narrow = { ...X, columns: indices.length, ...(isSparse(X) && { columnIndices: places() }) };
  return { X: narrow, stored: { columns, indices } };
}

interface UsedColumns {
  readonly indices: Int32Array;
  /** Of this rank's entries, among `indices`. */
  places(): Int32Array;
}

async function usedByLists(
  peers: Peers,
  given: Int32Array,
  kept: readonly number[],
): Promise<UsedColumns> {
  const own = renumbered(given);
  const lists = [...(await peers.gatherNumbers(own.indices)), kept];
  const { indices } = renumbered(Int32Array.from(lists.flatMap((list) => [...list])));
  const table = own.indices.map((column) => placeOf(indices, column));
  return { indices, places: () => lookUp(table, own.places) };
}

async function usedByTable(
  peers: Peers,
  given: Int32Array,
  kept: readonly number[],
  columns: number,
): Promise<UsedColumns> {
  const users = new Float64Array(columns);
  for (const list of [given, kept]) for (let at = 0; at < list.length; at++) users[list[at]] = 1;
  await peers.sum(users);
  const [table, indices] = [new Int32Array(columns), new Int32Array(columns)];
  let count = 0;
  for (let column = 0; column < columns; column++) {
    if (users[column] === 0) continue;
    table[column] = count;
    indices[count++] = column;
  }
  return { indices: indices.slice(0, count), places: () => lookUp(table, given) };
}

function lookUp(table: Int32Array, keys: Int32Array): Int32Array {
  const found = new Int32Array(keys.length);
  for (let at = 0; at < keys.length; at++) found[at] = table[keys[at]];
  return found;
}

function dwarfsEntries(columns: number, entries: number): boolean {
  return columns > Math.max(FEWEST_COLUMNS, COLUMNS_PER_ENTRY * entries);
}

/** The distinct indices, and each entry's place among them. By linear probing. */
function renumbered(original: Int32Array): { indices: Int32Array; places: Int32Array } {
  const bits = Math.ceil(Math.log2(1.5 * original.length + 2));
  /** One more than the place in `distinct` of the column in each slot, or 0. */
  const table = new Int32Array(2 ** bits);
  const distinct = new Int32Array(original.length);
  let count = 0;
  const arrivalOf = (column: number): number => {
    let slot = Math.imul(column, 0x9e3779b1) >>> (32 - bits);
    while (table[slot] > 0 && distinct[table[slot] - 1] !== column) {
      slot = (slot + 1) & (table.length - 1);
    }
    if (table[slot] === 0) {
      distinct[count] = column;
      table[slot] = ++count;
    }
    return table[slot] - 1;
  };
  const places = new Int32Array(original.length);
  for (let at = 0; at < places.length; at++) places[at] = arrivalOf(original[at]);
  const indices = distinct.slice(0, count).sort();
  const ranks = new Int32Array(count);
  for (let rank = 0; rank < ranks.length; rank++) ranks[arrivalOf(indices[rank])] = rank;
  for (let at = 0; at < places.length; at++) places[at] = ranks[places[at]];
  return { indices, places };
}

/** Where `column` is among rising `indices`, or −1. */
export function placeOf(indices: Int32Array, column: number): number {
  let [low, high] = [0, indices.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (indices[middle] < column) low = middle + 1;
    else high = middle;
  }
  return indices[low] === column ? low : -1;
}

/** The model's weights for the given columns, or for all. It may be the model's own array. */
export function weightsOn(model: StoredWeights, wanted?: Int32Array): Floats {
  const { weights, indices, columns } = model;
  if (indices === wanted) return weights;
  const width = model.intercept.length;
  const Type = weights instanceof Float32Array ? Float32Array : Float64Array;
  const result = new Type((wanted?.length ?? columns) * width);
  const copy = (from: number, to: number): void => {
    for (let k = 0; k < width && from >= 0; k++) result[to * width + k] = weights[from * width + k];
  };
  if (wanted) for (const [to, j] of wanted.entries()) copy(indices ? placeOf(indices, j) : j, to);
  else for (const [from, j] of indices?.entries() ?? []) copy(from, j);
  return result;
}

/** The columns with a weight other than 0, in rising order. */
export function nonzeroColumns({ weights, intercept, indices }: StoredWeights): Int32Array {
  const width = intercept.length;
  const found: number[] = [];
  for (let first = 0, place = 0; first < weights.length; first += width, place++) {
    let k = 0;
    while (k < width && weights[first + k] === 0) k++;
    if (k < width) found.push(indices ? indices[place] : place);
  }
  return Int32Array.from(found);
}

/** Up to this many weights, a list of them all is of a sensible size: 2 MiB if they are zeros. */
const MOST_LISTED = 2 ** 20;
/** Of the columns. With more in use, their indices take about as much text as the zeros. */
const MOSTLY_ZEROS = 1 / 10;

/** The weights to write as text: all of them, or only those of `indices` if that saves much. */
export function listedWeights(model: StoredWeights): { indices?: Int32Array; weights: Floats } {
  const isLong = model.columns * model.intercept.length > MOST_LISTED;
  const nonzero = isLong ? nonzeroColumns(model) : undefined;
  const indices = nonzero && nonzero.length <= MOSTLY_ZEROS * model.columns ? nonzero : undefined;
  return { indices, weights: weightsOn(model, indices) };
}
