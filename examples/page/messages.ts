// What the page and its two workers say to each other.
import type { AdamSetting } from '../adam.js';

export const METHODS = ['cg', 'adam'] as const;
export type Method = (typeof METHODS)[number];

/** Surfaces are sampled on a square grid with this many points a side. */
export const GRID = 48;

export interface Job {
  readonly method: Method;
  /** Left out, the fastest usable one is chosen. */
  readonly backend?: string;
  readonly seconds: number;
  readonly adam: AdamSetting;
}

export interface Snapshot {
  readonly seconds: number;
  readonly steps: number;
  readonly loss: number;
  /** The model's output on the grid, row by row. */
  readonly surface: Float32Array;
  /** The same, less the target. */
  readonly error: Float32Array;
}

/** A worker gets a job, answers 'ready', and waits for 'go', so that both start together. */
export type Command = Job | 'go';

export type Report =
  | { kind: 'ready'; backend: string }
  | { kind: 'snapshot'; snapshot: Snapshot }
  | { kind: 'done' }
  | { kind: 'failed'; reason: string };
