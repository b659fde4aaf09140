// `minimize` with bounds against SciPy's L-BFGS-B, in time to equal accuracy.
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { CACHE, cached, digest } from '../../harness/cache.js';
import { machine } from '../../harness/measuring.js';
import { installPeers, PYTHON } from '../../harness/python.js';
import { markdownTable } from '../../harness/report.js';
import { ask } from '../../linear/protocol.js';
import { saveArrays } from '../../minimize/files.js';
import { milliseconds } from '../../minimize/running.js';
import { type Name, PROBLEMS } from './problems.js';
import type { Outcome, Request } from './trial.js';

export const FULL_SIDE = 1000;
/** The (f − f*)/(f₀ − f*) to reach. */
const GAP = 1e-6;
const HERE = 'bench/solver/bounded';
const SOURCES = [
  `${HERE}/problems.ts`,
  `${HERE}/forms.py`,
  `${HERE}/peer.py`,
  'test/fixtures/numbers.ts',
];

interface Race {
  /** What computed the gradient. */
  readonly form: string;
  readonly seconds: number;
  readonly evaluations: number;
  readonly reached: boolean;
}

/** Bundled, since under tsx a process pays to name every closure that it makes. */
function solve(request: Request): Outcome {
  const outfile = '.cache/bounded-trial.mjs';
  buildSync({
    entryPoints: [`${HERE}/trial.ts`],
    outfile,
    bundle: true,
    packages: 'external',
    platform: 'node',
    format: 'esm',
  });
  return ask([process.execPath, outfile], JSON.stringify(request));
}

function row(name: Name, side: number, isPeerCached?: boolean): string[] {
  const version = digest(
    side,
    SOURCES.map((file) => readFileSync(file, 'utf8')),
  );
  const folder = join(CACHE, 'bounded', `${name}-${version}`);
  const [inputs, answer] = [join(folder, 'inputs'), join(folder, `answer-${process.pid}`)];
  const askPeer = <Answer>(task: string, details?: object): Answer =>
    ask([PYTHON, `${HERE}/peer.py`], JSON.stringify({ task, name, inputs, ...details }));

  const { first, best } = cached(folder, 'optimum', () => {
    saveArrays(inputs, PROBLEMS[name].inputs(side));
    return askPeer<{ first: number; best: number }>('optimum');
  });
  const target = best + GAP * (first - best);
  const raceFile = join(folder, `race-${digest(target, machine())}.json`);
  const isReused = isPeerCached && existsSync(raceFile);
  if (!isReused) writeFileSync(raceFile, JSON.stringify(askPeer('race', { target })));
  const peer: Race = JSON.parse(readFileSync(raceFile, 'utf8'));

  const ours = solve({ name, side, target, answer });
  const reached = askPeer<boolean>('judge', { answer, target });
  rmSync(answer, { recursive: true });
  if (!reached) process.exitCode = 1;
  return [
    PROBLEMS[name].title,
    reached ? milliseconds(ours.seconds) : `not reached: ${ours.status}`,
    `${peer.reached ? '' : '> '}${milliseconds(peer.seconds)}${isReused ? ', from an earlier run' : ''}`,
    reached && peer.reached ? (peer.seconds / ours.seconds).toFixed(1) : '',
    `${ours.evaluations}, ${peer.evaluations}`,
    peer.form,
  ];
}

/** Blocks of Markdown, for problems of side² variables. */
export function timedSection(side: number, isPeerCached?: boolean): string[] {
  installPeers();
  const rows = (Object.keys(PROBLEMS) as Name[]).map((name) => row(name, side, isPeerCached));
  return [
    `## Bounded: time at ${(side * side).toLocaleString('en')} variables`,
    `One run each, to a gap of ${GAP.toExponential()}, on ${machine()}. Our evaluations are first. Below a ratio of 1, SciPy is faster.`,
    markdownTable(
      ['problem', 'tfjs-cg', 'SciPy L-BFGS-B', 'ratio', 'evaluations', "SciPy's gradient"],
      rows,
    ),
  ];
}
