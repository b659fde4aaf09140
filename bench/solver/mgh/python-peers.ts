import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import type { Writable } from 'node:stream';
import { installPeers, PYTHON } from '../../harness/python.js';
import { MAX_ITERATIONS, type Solver } from './referee.js';

// Doubles cross as their bytes, since JSON has no NaN or Infinity.
function encode(values: ArrayLike<number>): string {
  return Buffer.from(Float64Array.from(values).buffer).toString('hex');
}

function decode(line: string): Float64Array {
  return new Float64Array(Uint8Array.from(Buffer.from(line, 'hex')).buffer);
}

interface Pipes {
  readonly input: Writable;
  readonly lines: AsyncIterator<string>;
}

function start(): Pipes {
  installPeers();
  const child = spawn(PYTHON, ['bench/solver/mgh/peers.py'], {
    stdio: ['pipe', 'pipe', 'inherit'],
    env: { ...process.env, OPENBLAS_NUM_THREADS: '1' },
  });
  return { input: child.stdin, lines: createInterface(child.stdout)[Symbol.asyncIterator]() };
}

/** A Python process, started on first use, whose solvers evaluate this process's objectives. */
export class PythonPeers {
  private pipes?: Pipes;

  solver(name: string): Solver {
    return async (f, x0, box) => {
      const bounds = box && [box.lower, box.upper].map(encode);
      const job = { name, x0: encode(x0), bounds, maxIterations: MAX_ITERATIONS };
      let line = await this.ask(JSON.stringify(job));
      const gradient = new Float64Array(x0.length);
      try {
        while (line !== 'done') {
          const value = f(decode(line), gradient);
          line = await this.ask(encode([value]) + encode(gradient));
        }
      } finally {
        if (line !== 'done') await this.ask('stop');
      }
    };
  }

  close(): void {
    this.pipes?.input.end();
  }

  private async ask(line: string): Promise<string> {
    this.pipes ??= start();
    this.pipes.input.write(`${line}\n`);
    const answer = await this.pipes.lines.next();
    if (answer.done) throw new Error('The Python peers ended early: see their error above.');
    return answer.value;
  }
}
