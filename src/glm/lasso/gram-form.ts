// The Hessian on one working set, applied through a Gram matrix that covers it.
import { ColumnList } from './column-list.js';
import type { Gram } from './gram.js';
import type { Arena, Block, Runtime } from './memory.js';

export class GramForm {
  private readonly places: Int32Array;
  readonly size: number;
  /** Hs, and room for a direction, by the matrix's rows. */
  private readonly slopes: Block;
  private readonly direction: Block;
  private readonly list: ColumnList;

  constructor(
    private readonly gram: Gram,
    set: Int32Array,
    private readonly runtime: Runtime,
    arena: Arena,
  ) {
    this.places = set.map((column) => gram.places.get(column) as number);
    this.size = gram.places.size;
    this.slopes = arena.zeros(this.size);
    this.direction = arena.zeros(this.size);
    this.list = new ColumnList(runtime, set.length, 1, arena);
  }

  slope(j: number): number {
    return this.slopes.values[this.places[j]];
  }

  move(j: number, change: number): void {
    this.runtime.routines.columnAdd(this.row(j), 0, this.size, 1, 0, this.slopes.address, change);
  }

  moveAll(variables: Int32Array, changes: Float64Array): void {
    this.rows(variables, changes).addTo(this.slopes.address, this.size);
  }

  multiply(variables: Int32Array, d: Float64Array, out: Float64Array): void {
    const { places, direction } = this;
    const spread = direction.values.fill(0);
    for (let i = 0; i < d.length; i++) spread[places[variables[i]]] = d[i];
    this.rows(variables, d).sums('listDots', direction.address, out, 0);
  }

  products(own: readonly number[], others: readonly number[]): Float64Array {
    const { places, stride, matrix } = this.gram;
    const { values } = matrix as Block;
    const out = new Float64Array(4 * others.length);
    for (const [k, column] of own.entries()) {
      const start = stride * (places.get(column) as number);
      for (let at = 0; at < others.length; at++) {
        out[4 * at + k] = values[start + (places.get(others[at]) as number)];
      }
    }
    return out;
  }

  private rows(variables: Int32Array, factors: Float64Array): ColumnList {
    const { list, size } = this;
    list.clear();
    for (let i = 0; i < variables.length; i++)
      list.push(this.row(variables[i]), 0, size, 0, factors[i]);
    return list;
  }

  private row(j: number): number {
    return (this.gram.matrix as Block).address + 8 * this.gram.stride * this.places[j];
  }
}
