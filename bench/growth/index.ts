// Time and memory at ten times the size.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { nodeCommand } from '../harness/bundle.js';
import { CACHE, cached, digest } from '../harness/cache.js';
import { markdownTable } from '../harness/report.js';
import { SOURCES } from '../linear/cases.js';
import { saveProblem } from '../linear/problem.js';
import { ask } from '../linear/protocol.js';
import { milliseconds, trial } from '../minimize/running.js';
import type { Report } from '../page.js';
import type { Cost } from './fit.js';
import { SHAPES } from './shapes.js';

const SIZES = [1, 10];

const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(0)} MB`;

function grown([small, large]: number[], format: (value: number) => string): string[] {
  return [`${format(small)} → ${format(large)}`, (large / small).toFixed(1)];
}

function costOf(shape: string, size: number): Cost {
  const sources = [...SOURCES, 'bench/growth/shapes.ts'].map((file) => readFileSync(file, 'utf8'));
  const folder = join(CACHE, 'growth', digest(sources), digest(shape, size));
  cached(folder, 'checksum', () => saveProblem(folder, SHAPES[shape](size)));
  return ask(nodeCommand('bench/growth/fit.ts'), folder);
}

function linearRow(shape: string): string[] {
  const costs = SIZES.map((size) => costOf(shape, size));
  console.log(`${shape}: ${costs.map(({ seconds }) => milliseconds(seconds)).join(', ')}`);
  if (!costs.every(({ converged }) => converged)) process.exitCode = 1;
  return [
    shape,
    [...new Set(costs.map(({ route }) => route))].join(' → '),
    costs.map((cost) => `${cost.iterations}${cost.converged ? '' : ', not converged'}`).join(' → '),
    ...grown(
      costs.map(({ seconds }) => seconds),
      milliseconds,
    ),
    ...grown(
      costs.map(({ peakBytes }) => peakBytes),
      megabytes,
    ),
  ];
}

function minimizeRow(): string[] {
  const costs = SIZES.map((size) => trial('minimizeGrowth', 1e6 * size));
  return [
    '`minimize`, denoising',
    '',
    'one',
    ...grown(
      costs.map(({ secondsPerIteration }) => secondsPerIteration),
      milliseconds,
    ),
    ...grown(
      costs.map(({ peakBytes }) => peakBytes),
      megabytes,
    ),
  ];
}

export function growthReport(): Report {
  const heads = ['problem', 'route', 'iterations', 'time', 'ratio', 'peak memory', 'ratio'];
  return {
    summary: [
      'Whole fits with default options, of about 1e6 entries and then 1e7, and an iteration of `minimize` on as ' +
        'many variables. The smaller problem fits in the cache. The memory of a fit is what the process gains ' +
        "beyond the caller's arrays, workers and compiled code included; that of `minimize` is its arrays.",
      markdownTable(heads, [...Object.keys(SHAPES).map(linearRow), minimizeRow()]),
    ],
  };
}
