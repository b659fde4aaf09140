import { readFileSync, rmSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { ACCURACY, objective } from '../../test/fixtures/linear-objective.js';
import { CACHE, cached, digest } from '../harness/cache.js';
import { median } from '../harness/measuring.js';
import { hasModule } from '../harness/python.js';
import type { Case } from './cases.js';
import { readBytes } from './problem.js';
import { ask, type Request, type Setting, type Timing, type Trial } from './protocol.js';
import { isPeer, OURS, OURS_STOPPED, type Solver } from './solvers.js';

/** A peer whose first fit takes longer than this is timed once. */
export const ONCE_SECONDS = 10;
/** A peer stops after three fits, once they have taken this long. */
export const BUDGET_SECONDS = 5;
const CAP_SECONDS = 120;
const GENERAL_CAP_SECONDS = 15;
const FINALISTS = 3;

export interface Options {
  readonly repeats: number;
  /** Gives the general-purpose peers as long as the others, and every fit its repeats. */
  readonly all?: boolean;
}

export interface Outcome extends Partial<Timing> {
  readonly solver: Solver;
  /** The median time to the accuracy, if that was reached. */
  readonly median?: number;
  /** Otherwise, the time that was not enough. An absent peer has neither. */
  readonly over?: number;
  readonly error?: number;
}

function contents(...files: string[]): string[] {
  return files.map((file) => readFileSync(file, 'utf8'));
}

function requestOf({ folder, best }: Case, cap: number): Omit<Request, 'task' | 'settings'> {
  return { folder, best, target: best * (1 + ACCURACY), cap };
}

/** Settings are kept for as long as the problem, the machine and the peers' versions stay. */
function remember<T>(
  kind: 'settings' | 'races',
  { entry, best }: Case,
  key: object,
  find: () => T,
): T {
  const versions = digest(contents('bench/requirements.txt'), cpus()[0]?.model, cpus().length);
  const folder = join(CACHE, kind, entry.name);
  return cached(folder, { ...key, best: best.toPrecision(10), versions }, find);
}

function capOf(solver: Solver, { all }: Options): number {
  return solver.general && !all ? GENERAL_CAP_SECONDS : CAP_SECONDS;
}

/** The effort that a method last needed on a problem: where a search with another type starts. */
const efforts = new Map<string, number | undefined>();

function searchOne(subject: Case, solver: Solver, setting: Setting, cap: number): Trial {
  const request: Request = { ...requestOf(subject, cap), task: 'search', settings: [setting] };
  try {
    return ask(solver.command, JSON.stringify(request));
  } catch (error) {
    // A fit that cannot be interrupted ends its own process at the cap.
    if ((error as { signal?: string }).signal !== 'SIGPROF') throw error;
    return { setting, reached: false, seconds: cap, value: null };
  }
}

/**
 * The candidates that might be fastest, each at its least sufficient effort, or else the one that
 * came closest. It goes by processor time on one thread, so the machine need not be quiet.
 */
export function search(subject: Case, solver: Solver, options: Options): Trial[] {
  const fullCap = capOf(solver, options);
  // The most that threads could make up for.
  const margin = solver.noRace ? 1 : 1.1 * cpus().length;
  let cap = fullCap;
  const trials = solver.candidates(subject.problem).map((setting) => {
    const kin = `${subject.entry.name} ${setting.method}`;
    const find = (): Trial =>
      searchOne(subject, solver, { ...setting, effort: efforts.get(kin) }, cap);
    const trial = remember('settings', subject, { setting, fullCap }, find);
    if (trial.reached) {
      cap = Math.min(cap, margin * trial.seconds);
      efforts.set(kin, trial.setting.effort);
    }
    return trial;
  });
  const finalists = trials.filter(({ reached, seconds }) => reached && seconds <= cap);
  if (finalists.length > 0)
    return finalists.sort((a, b) => a.seconds - b.seconds).slice(0, FINALISTS);
  const reachedValue = ({ value }: Trial): number => value ?? Number.MAX_VALUE;
  return trials.sort((a, b) => reachedValue(a) - reachedValue(b)).slice(0, 1);
}

function bestSetting(subject: Case, solver: Solver, options: Options): Setting {
  const candidates = solver.candidates(subject.problem);
  if (solver === OURS) return candidates[0];
  const race = (settings: Setting[]): Setting => {
    const request: Request = {
      ...requestOf(subject, capOf(solver, options)),
      task: 'race',
      settings,
      fixedLayout: candidates[0].layout !== undefined,
    };
    return ask(solver.command, JSON.stringify(request));
  };
  // Never remembered, since it changes with the source.
  if (solver === OURS_STOPPED) return race(candidates);
  const trials = search(subject, solver, options);
  const settings = trials.map(({ setting }) => setting);
  if (solver.noRace || !trials[0].reached) return settings[0];
  return remember('races', subject, { race: settings }, () => race(settings));
}

export function isPresent({ needs }: Solver): boolean {
  return needs === undefined || hasModule(needs);
}

export function measure(subject: Case, solver: Solver, options: Options): Outcome {
  if (!isPresent(solver)) return { solver };
  const { folder, problem, best } = subject;
  const name = `weights-${process.pid}`;
  const request: Request = {
    ...requestOf(subject, capOf(solver, options)),
    task: 'time',
    settings: [bestSetting(subject, solver, options)],
    weights: join(folder, name),
    fits: options.repeats + 1,
    ...(isPeer(solver) && !options.all && { once: ONCE_SECONDS, budget: BUDGET_SECONDS }),
  };
  const timing: Timing = ask(solver.command, JSON.stringify(request));
  const error = objective(problem, new Float64Array(readBytes(folder, name))) / best - 1;
  rmSync(join(folder, name));
  const { seconds } = timing;
  const time = median(seconds.length > 1 ? seconds.slice(1) : seconds);
  const reached = Math.abs(error) <= ACCURACY;
  return { solver, ...timing, error, ...(reached ? { median: time } : { over: time }) };
}
