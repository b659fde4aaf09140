import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { afterAll, expect } from 'vitest';
import { run } from '../../src/cli/run.js';
import { onRanks } from '../cluster/support.js';

const folder = mkdtempSync(join(tmpdir(), 'tfjs-cg-cli-'));
afterAll(() => rmSync(folder, { recursive: true }));
let files = 0;

/** A fresh path, with this content if any. */
export function file(content?: string | Uint8Array, extension = '.csv') {
  const path = join(folder, `${files++}${extension}`);
  if (content !== undefined) writeFileSync(path, content);
  return path;
}

export function csv(header: string, rows: unknown[][]) {
  return file(`${[header, ...rows.map((row) => row.join(','))].join('\n')}\n`);
}

export async function cliOn(isTTY: boolean, args: string[], connect?) {
  const text = { stdout: '', stderr: '' };
  const [stdout, stderr] = (['stdout', 'stderr'] as const).map((name) => {
    const write = (chunk: Buffer, _: unknown, done: () => void) => {
      text[name] += chunk;
      done();
    };
    return Object.assign(new Writable({ write }), { isTTY });
  });
  const code = await run(args, { stdout, stderr }, connect);
  return { code, ...text };
}

export const cli = (...args: string[]) => cliOn(false, args);

/**
 * Runs `fit --mpi` on ranks in this process, and gives what rank 0 printed. It checks that the others
 * print nothing and exit alike. `args` may be a function of the rank.
 */
export async function fitOnRanks(size: number, args) {
  const [first, ...others] = await onRanks(size, (cluster) => {
    const own = typeof args === 'function' ? args(cluster.rank) : args;
    return cliOn(false, ['fit', '--mpi', ...own], async () => cluster);
  });
  for (const other of others) expect(other).toEqual({ code: first.code, stdout: '', stderr: '' });
  return first;
}

/** Runs a command that must succeed, with --json. */
export async function json(...args: string[]) {
  const { code, stdout, stderr } = await cli(...args, '--json');
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Fits a model, and returns its path. */
export async function saved(...args: string[]) {
  const path = file(undefined, '.json');
  await json('fit', ...args, '--out', path);
  return path;
}

export async function expectRefusal(args: string[], code: number, message: RegExp) {
  const outcome = await cli(...args);
  expect(outcome.stderr).toMatch(message);
  expect(outcome.stderr).not.toMatch(/\n.*\bat .*:\d+:\d+|`/);
  expect(outcome).toMatchObject({ code, stdout: '' });
}

export function near(values: number[], digits = 8) {
  return values.map((value) => expect.closeTo(value, digits));
}

/** price = 5 + 2·area, plus 10 in Köln and 30 in Ulm. */
export const HOUSES = `Area,City,Price
1,Bonn,7
2,Köln,19
3,Ulm,41
4,Bonn,13
6,Köln,27
5,Ulm,45
`;
