// Finds each peer's least sufficient effort. It goes by processor time on one thread, so the machine
// need not be quiet.
import { readFileSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { CACHE, digest, slot } from '../harness/cache.js';
import { askSolver } from './asking.js';
import type { Case } from './cases.js';
import type { Setting, Trial } from './protocol.js';
import type { Solver } from './solvers.js';

/** A peer is cut off at this many times the best so far, which is more than two threads make up. */
export const CUT_OFF = 3;
/** Seconds for a fit: before any peer has finished, for the general-purpose ones, and with `--all`. */
export const CAPS = { first: 20, general: 12, all: 120 };
/** A cap follows from measured times, so one that is this much higher is still the same cap. */
const SAME_CAP = 1.5;

/** What a cached figure holds for: the problem, the peers' versions and the machine. */
export function conditionsOf({ checksum }: Case): string {
  const versions = readFileSync('bench/requirements.txt', 'utf8');
  return digest(checksum, versions, cpus()[0]?.model, cpus().length);
}

async function trialOf(
  subject: Case,
  solver: Solver,
  setting: Setting,
  { cap, effort }: { cap: number; effort?: number },
): Promise<Trial> {
  const key = { setting, conditions: conditionsOf(subject) };
  const kept = slot<Trial & { cap: number }>(join(CACHE, 'settings', subject.entry.name), key);
  const known = kept.read();
  if (known && (known.reached || cap <= SAME_CAP * known.cap)) return known;
  const job = { task: 'search', setting: { ...setting, effort }, cap } as const;
  return kept.write({ ...(await askSolver<Trial>(solver, subject, job)), cap });
}

/** Each peer's trials, the fastest that reached the accuracy first, and then the longest that did not. */
export async function search(
  subject: Case,
  peers: readonly Solver[],
  { all, onTrial }: { all?: boolean; onTrial?: (trial: Trial) => void },
): Promise<Map<Solver, Trial[]>> {
  const { likely, headline } = subject.entry;
  const found = new Map<Solver, Trial[]>();
  let record = Infinity;
  for (const solver of [...peers].sort(
    (a, b) => Number(b.name === likely) - Number(a.name === likely),
  )) {
    const trials: Trial[] = [];
    for (const setting of solver.candidates(subject.problem)) {
      const limit = all
        ? CAPS.all
        : headline
          ? CAPS.general
          : Math.min(CAPS.first, CUT_OFF * record);
      const own = trials.filter(({ reached }) => reached).map(({ seconds }) => 2 * seconds);
      const cap = Math.min(limit, ...own);
      // The same method in another type shows where to start, or that there is no need to.
      const twin = trials.find((trial) => trial.setting.method === setting.method);
      if (twin && !twin.reached && setting.dtype === 'float32' && !setting.bias) continue;
      const effort = twin?.reached ? twin.setting.effort : undefined;
      const trial = await trialOf(subject, solver, setting, { cap, effort });
      onTrial?.(trial);
      trials.push(trial);
      if (trial.reached) record = Math.min(record, trial.seconds);
    }
    const rank = ({ reached, seconds }: Trial): number => (reached ? -1 / seconds : 1 / seconds);
    found.set(
      solver,
      trials.sort((a, b) => rank(a) - rank(b)),
    );
  }
  return found;
}
