import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { PYTHON } from '../../harness/python.js';
import { MAX_ITERATIONS, type Solver } from './referee.js';

// Doubles cross as their bytes, since JSON has no NaN or Infinity.
function encode(values: number[]): string {
  return Buffer.from(Float64Array.from(values).buffer).toString('hex');
}

function decode(line: string): Float64Array {
  return new Float64Array(Uint8Array.from(Buffer.from(line, 'hex')).buffer);
}

/** A Python process whose solvers evaluate this process's objectives, through a pipe. */
export class PythonPeers {
  private readonly child = spawn(PYTHON, ['bench/solver/mgh/peers.py'], {
    stdio: ['pipe', 'pipe', 'inherit'],
    env: { ...process.env, OPENBLAS_NUM_THREADS: '1' },
  });
  private readonly lines = createInterface(this.child.stdout)[Symbol.asyncIterator]();

  solver(name: string): Solver {
    return async (f, x0) => {
      let line = await this.ask(JSON.stringify({ name, x0, maxIterations: MAX_ITERATIONS }));
      const gradient = new Float64Array(x0.length);
      try {
        while (line !== 'done')
          line = await this.ask(encode([f(decode(line), gradient), ...gradient]));
      } finally {
        if (line !== 'done') await this.ask('stop');
      }
    };
  }

  close(): void {
    this.child.stdin.end();
  }

  private async ask(line: string): Promise<string> {
    this.child.stdin.write(`${line}\n`);
    const answer = await this.lines.next();
    if (answer.done) throw new Error('The Python peers ended early: see their error above.');
    return answer.value;
  }
}
