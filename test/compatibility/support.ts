import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { fileURLToPath } from 'node:url';
import { afterAll, expect } from 'vitest';

type Numbers = number | ArrayLike<number> | Numbers[];

/** A matcher for a number, or nested lists of them, to within 10^-digits / 2. */
export function near(expected: Numbers, digits = 3) {
  return typeof expected === 'number'
    ? expect.closeTo(expected, digits)
    : Array.from(expected as Numbers[], (entry) => near(entry, digits));
}

export const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
export const mean = (values: number[]) => sum(values) / values.length;
export const dot = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  sum(Array.from(a, (entry, i) => entry * b[i]));
export const sigmoid = (z: number) => 1 / (1 + Math.exp(-z));

export const savedPath = (name: string) => fileURLToPath(new URL(`saved/${name}`, import.meta.url));

let folder: string | undefined;
let files = 0;
afterAll(() => folder && rmSync(folder, { recursive: true }));

/** A fresh path, with this content if any. */
export function file(content?: string | Uint8Array, extension = '.csv') {
  folder ??= mkdtempSync(join(tmpdir(), 'tfjs-cg-compatibility-'));
  const path = join(folder, `${files++}${extension}`);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

export async function command(...args: string[]) {
  const { run } = await import('../../src/cli/run.js');
  const text = { stdout: '', stderr: '' };
  const stream = (name: keyof typeof text) =>
    new Writable({
      write(chunk, _, done) {
        text[name] += chunk;
        done();
      },
    });
  const code = await run(args, { stdout: stream('stdout'), stderr: stream('stderr') });
  return { code, ...text };
}

/** Runs a command that must succeed, with --json. */
export async function json(...args: string[]) {
  const { code, stdout, stderr } = await command(...args, '--json');
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** The fields that the result of every converged run has. */
export const CONVERGED = {
  status: 'converged',
  converged: true,
  message: expect.stringMatching(/\S/),
  value: expect.any(Number),
  gradientNorm: expect.any(Number),
  iterations: expect.any(Number),
  functionEvaluations: expect.any(Number),
  gradientEvaluations: expect.any(Number),
};
