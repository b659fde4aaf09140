// Seeded splits of the benchmark's data. Nothing of the held-out rows reaches the training rows.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import { parse } from 'csv-parse/sync';
import type { Samples, Split } from '../../examples/samples.js';
import { withSeed } from '../../src/layers/side-effects.js';

type Row = Record<string, string | number | null>;

export interface Columns {
  readonly numbers: readonly string[];
  readonly categories: readonly string[];
  /** A number or a class. */
  readonly target: string;
}

const HELD_OUT_SHARE = 0.25;

/** A JSON or CSV table of the npm package vega-datasets. */
export function readVega(file: string): Row[] {
  const entry = createRequire(import.meta.url).resolve('vega-datasets');
  const text = readFileSync(join(entry, '../../data', file), 'utf8');
  return file.endsWith('.csv') ? parse(text, { columns: true, cast: true }) : JSON.parse(text);
}

function shuffledIndices(count: number, seed: number): number[] {
  return [...withSeed(seed, () => tf.util.createShuffledIndices(count)).value];
}

/** Shuffles the samples, and holds out all but `trainingRows` of them. */
export function splitSamples({ xs, ys }: Samples, trainingRows: number, seed: number): Split {
  const order = shuffledIndices(xs.shape[0], seed);
  const take = (rows: number[]): Samples => ({ xs: xs.gather(rows), ys: ys.gather(rows) });
  return { train: take(order.slice(0, trainingRows)), heldOut: take(order.slice(trainingRows)) };
}

function standardiser(train: Row[], name: string): (row: Row) => number[] {
  const values = train.map((row) => Number(row[name]));
  const mean = tf.util.sum(values) / values.length;
  const deviation = Math.hypot(...values.map((value) => value - mean)) / Math.sqrt(values.length);
  return (row) => [(Number(row[name]) - mean) / deviation];
}

function oneHot(train: Row[], name: string): (row: Row) => number[] {
  const levels = [...new Set(train.map((row) => row[name]))];
  return (row) => levels.map((level) => Number(row[name] === level));
}

/**
 * Drops the rows that lack a number or the target, and holds out a quarter of the others. The
 * training rows set the scale of each number, the target included, and the levels of each category.
 */
export function splitTable(table: Row[], columns: Columns, seed: number): Split {
  const { numbers, categories, target } = columns;
  const complete = table.filter((row) => [...numbers, target].every((name) => row[name] !== null));
  const train = shuffledIndices(complete.length, seed).map((index) => complete[index]);
  const heldOut = train.splice(0, Math.round(HELD_OUT_SHARE * complete.length));
  const features = [
    ...numbers.map((name) => standardiser(train, name)),
    ...categories.map((name) => oneHot(train, name)),
  ];
  const label = (typeof train[0][target] === 'number' ? standardiser : oneHot)(train, target);
  const encode = (rows: Row[]): Samples => ({
    xs: tf.tensor2d(rows.map((row) => features.flatMap((feature) => feature(row)))),
    ys: tf.tensor2d(rows.map(label)),
  });
  return { train: encode(train), heldOut: encode(heldOut) };
}
