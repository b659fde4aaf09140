// A solver's verdicts on a round. The peers' are kept for `--cached-peer`.
import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CACHE, digest } from '../../harness/cache.js';
import type { Contender } from './contenders.js';
import { referee, type Verdict } from './referee.js';
import type { Round, Task } from './rounds.js';

export interface Entry extends Contender {
  /** In the order of the round's tasks. */
  readonly verdicts: (Verdict & { atMinimum?: boolean })[];
  readonly unscaled?: Verdict[];
}

const FOLDER = join(CACHE, 'reliability');

/** What a peer's verdicts depend on. */
const SOURCES = [
  ...['mgh', 'large', 'bounded'].flatMap((set) =>
    readdirSync(`test/fixtures/${set}`)
      .filter((file) => !file.endsWith('.test.ts'))
      .map((file) => `test/fixtures/${set}/${file}`),
  ),
  ...['numbers.ts', 'rescaled.ts'].map((file) => `test/fixtures/${file}`),
  ...['contenders.ts', 'peers.py', 'referee.ts', 'rounds.ts'].map(
    (file) => `bench/solver/mgh/${file}`,
  ),
  'bench/requirements.txt',
];
const VERSION = digest(SOURCES.map((file) => readFileSync(file, 'utf8')));

async function judge({ solve }: Contender, tasks: Task[]): Promise<Entry['verdicts']> {
  const verdicts: Entry['verdicts'] = [];
  for (const task of tasks) {
    const verdict = await referee(solve, task.f, task.x0, task);
    verdicts.push({ ...verdict, atMinimum: task.isMinimum?.(verdict.value) });
  }
  return verdicts;
}

/** A peer with no verdicts on the round as it now is runs even if `isPeerCached`. */
export async function enter(
  contender: Contender,
  { title, tasks, unscaled }: Round,
  isPeerCached?: boolean,
): Promise<Entry> {
  const file = join(FOLDER, `${digest(VERSION, title, contender.name)}.json`);
  if (contender.isPeer && isPeerCached && existsSync(file)) {
    return { ...contender, ...JSON.parse(readFileSync(file, 'utf8')) };
  }
  const found = {
    verdicts: await judge(contender, tasks),
    unscaled: unscaled && (await judge(contender, unscaled)),
  };
  if (contender.isPeer) {
    mkdirSync(FOLDER, { recursive: true });
    writeFileSync(file, JSON.stringify(found));
  }
  return { ...contender, ...found };
}
