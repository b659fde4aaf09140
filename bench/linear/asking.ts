import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { ACCURACY } from '../../test/fixtures/linear-objective.js';
import { nodeCommand } from '../harness/bundle.js';
import { PYTHON } from '../harness/python.js';
import type { Case } from './cases.js';
import { ask, type Request } from './protocol.js';
import type { Solver } from './solvers.js';

function startPython() {
  const child = spawn(PYTHON, ['bench/linear/peers/peer.py'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const answers = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return { requests: child.stdin, answers };
}

/** One process for all the Python peers, since importing and compiling them takes longer than their fits. */
let python: ReturnType<typeof startPython> | undefined;

export function stopPython(): void {
  python?.requests.end();
  python = undefined;
}

export async function askSolver<Answer>(
  { script }: Solver,
  { folder, best, problem }: Case,
  job: Omit<Request, 'folder' | 'best' | 'l1' | 'target'>,
): Promise<Answer> {
  const request: Request = {
    ...job,
    folder,
    best,
    l1: problem.l1 ?? 0,
    target: best * (1 + ACCURACY),
  };
  if (script) return ask(nodeCommand(script), JSON.stringify(request));
  python ??= startPython();
  python.requests.write(`${JSON.stringify(request)}\n`);
  const { done, value } = await python.answers.next();
  if (done) throw new Error(`The peer '${job.setting.method}' failed on ${folder}.`);
  return JSON.parse(value);
}
