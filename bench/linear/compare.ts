import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { ACCURACY } from '../../test/fixtures/linear-objective.js';
import { CACHE, slot } from '../harness/cache.js';
import { median } from '../harness/measuring.js';
import { hasModule } from '../harness/python.js';
import { askSolver } from './asking.js';
import { type Case, errorOf } from './cases.js';
import { readBytes } from './problem.js';
import type { Request, Setting, Timing, Trial } from './protocol.js';
import { CAPS, conditionsOf, search } from './search.js';
import { OURS, PEERS, type Solver } from './solvers.js';

/** A peer within this factor of the best in the search may yet win, by threads or by chance. */
export const CONTENDER = 2;
/** A contender has two fits, and more until they have taken this long. Another peer has one. */
export const BUDGET_SECONDS = 2;

export interface Options {
  readonly repeats: number;
  /** The names of those to run. */
  readonly solvers?: ReadonlySet<string>;
  /** Gives every peer every problem, a long cap and all its repeats. */
  readonly all?: boolean;
  readonly isPeerCached?: boolean;
}

interface Measured extends Partial<Timing> {
  /** The median time to the accuracy, if that was reached. */
  readonly median?: number;
  /** Otherwise, the time that was not enough. An absent peer has neither. */
  readonly over?: number;
  readonly error?: number;
}

export interface Outcome extends Measured {
  readonly solver: Solver;
}

export interface Comparison {
  readonly subject: Case;
  readonly outcomes: readonly Outcome[];
}

export function entrants({ entry, problem }: Case, { solvers, all }: Options): Solver[] {
  const withGeneral = entry.headline || all || solvers;
  return PEERS.filter(
    ({ name, general, candidates }) =>
      (solvers?.has(name) ?? true) && (withGeneral || !general) && candidates(problem).length > 0,
  );
}

export function isPresent({ needs }: Solver): boolean {
  return needs === undefined || hasModule(needs);
}

async function time(
  subject: Case,
  solver: Solver,
  setting: Setting,
  counts: Pick<Request, 'fits' | 'least' | 'budget'>,
): Promise<Measured> {
  const name = `weights-${process.pid}`;
  const weights = join(subject.folder, name);
  const job = { task: 'time', setting, cap: CAPS.all, weights, ...counts } as const;
  const timing = await askSolver<Timing>(solver, subject, job);
  const error = errorOf(subject, new Float64Array(readBytes(subject.folder, name)));
  rmSync(weights);
  const { seconds } = timing;
  const typical = seconds.length > 2 ? median(seconds.slice(1)) : Math.min(...seconds);
  return {
    ...timing,
    error,
    ...(Math.abs(error) <= ACCURACY ? { median: typical } : { over: typical }),
  };
}

/** Times a peer's best trial, and its second best too if both are contenders. */
async function timePeer(
  subject: Case,
  solver: Solver,
  trials: Trial[],
  { record, repeats, all }: Options & { record: number },
): Promise<Measured> {
  const [first] = trials;
  if (!first.reached) return { over: first.seconds, settings: first.setting.method };
  const contenders = trials.filter(
    ({ reached, seconds }) => reached && seconds <= CONTENDER * record,
  );
  const fits = repeats + 1;
  const counts = all ? { fits, least: fits } : { fits, least: 2, budget: BUDGET_SECONDS };
  if (contenders.length === 0) {
    return time(subject, solver, first.setting, all ? counts : { fits: 1, least: 1 });
  }
  const timed: Measured[] = [];
  for (const { setting } of contenders.slice(0, 2)) {
    timed.push(await time(subject, solver, setting, counts));
  }
  return timed.sort((a, b) => (a.median ?? Number.MAX_VALUE) - (b.median ?? Number.MAX_VALUE))[0];
}

async function measurePeers(subject: Case, options: Options): Promise<Outcome[]> {
  const peers = entrants(subject, options);
  const lastOf = ({ name }: Solver) =>
    slot<Measured>(join(CACHE, 'timings', subject.entry.name), [name, conditionsOf(subject)]);
  if (options.isPeerCached) {
    return peers.map((solver) => {
      const last = lastOf(solver).read();
      if (last || solver.needs) return { solver, ...last };
      throw new Error(
        `${solver.title} has not run '${subject.entry.name}' as it now is. Run it once without --cached-peer.`,
      );
    });
  }
  const found = await search(subject, peers.filter(isPresent), options);
  const finished = [...found.values()].flat().filter(({ reached }) => reached);
  const record = Math.min(...finished.map(({ seconds }) => seconds));
  const outcomes: Outcome[] = [];
  for (const solver of peers) {
    const trials = found.get(solver);
    const measured = trials && (await timePeer(subject, solver, trials, { ...options, record }));
    outcomes.push({ solver, ...(measured && lastOf(solver).write(measured)) });
  }
  return outcomes;
}

export async function compare(subject: Case, options: Options): Promise<Comparison> {
  const outcomes = await measurePeers(subject, options);
  if (options.solvers?.has(OURS.name) ?? true) {
    const [setting] = OURS.candidates(subject.problem);
    const ours = await time(subject, OURS, setting, { fits: options.repeats + 1 });
    outcomes.unshift({ solver: OURS, ...ours });
  }
  return { subject, outcomes };
}
