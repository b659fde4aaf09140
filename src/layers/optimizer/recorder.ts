import type * as tf from '@tensorflow/tfjs';
import { Compiler, type Trace } from '../../autodiff/compiler.js';
import { activeExecutor } from '../../device/index.js';

const CANNOT_REPLAY =
  'ConjugateGradientOptimizer cannot train on this f. It is not repeatable: it gave two results at ' +
  'one point, as when it draws a batch or noise itself. Nor can its ops be replayed, since it reads ' +
  'a tensor that it has computed, or uses an op that is not compiled. Draw outside f: ' +
  'const batch = nextBatch(); optimizer.minimize(() => loss(batch)).';

/**
 * Runs the evaluations of each `minimize` call through the compiler. While it is replaying, only a
 * call's first evaluation runs the closure, and the others repeat its ops on the same data.
 * That is not the default, since a closure may branch on a variable's entries unseen.
 */
export class Recorder {
  /** It expects no tensor to stay the same between calls, and so holds none. */
  private readonly compiler = new Compiler(activeExecutor(), false);
  private first?: { readonly trace: Trace; readonly variables: readonly tf.Variable[] };
  private replays = false;
  private hasWarned = false;

  get isReplaying(): boolean {
    return this.replays;
  }

  /** The results of `work` at the variables' present values, flat. The caller owns them. */
  evaluate(variables: readonly tf.Variable[], work: () => tf.Tensor[]): tf.Tensor[] {
    const { compiler, first } = this;
    if (first) {
      const { recording, outputs } = first.trace;
      const inputAt = (slot: number) => first.variables[slot] ?? recording.inputAt(slot);
      return compiler.run(first.trace, outputs, inputAt);
    }
    const trace = compiler.record((recording) => {
      recording.vary(variables);
      return work();
    });
    try {
      // What was computed in mid-recording is a constant in the graph, and would not follow x.
      if (this.replays && trace.recording.isInterrupted) this.warn();
      else if (this.replays) this.first = { trace, variables };
      return compiler.run(trace, trace.outputs);
    } finally {
      if (!this.first) trace.recording.dispose();
    }
  }

  startReplaying(): void {
    this.replays = true;
  }

  stopReplaying(): void {
    this.replays = false;
    this.endCall();
  }

  endCall(): void {
    this.first?.trace.recording.dispose();
    this.first = undefined;
  }

  private warn(): void {
    if (!this.hasWarned) console.warn(CANNOT_REPLAY);
    this.hasWarned = true;
  }
}
