import { ABORTED, limitReached, type Progress } from '../core/budget.js';
import type { Status, Termination } from '../core/result.js';
import type { DataSource } from './data-source.js';
import { Descent, type Fit, isStopRequested } from './descent.js';
import { EarlyStopping, type Iterate } from './early-stopping.js';
import type { FitModelResult, HistoryEntry, Scores } from './fit-options.js';
import type { L2Path } from './l2-path.js';
import { Monitor } from './monitor.js';

/** After these the model keeps its last accepted weights, whatever the validation loss says. */
const CUT_SHORT: readonly Status[] = ['aborted', 'line-search-failed', 'non-finite', 'unbounded'];
const AT_MINIMUM: readonly Status[] = ['converged', 'precision-limit'];
/**
 * With little learnt, ‖W‖² below this share of its first value means a constant or linear fit. That is
 * a stationary point under weaker penalties too.
 */
const COLLAPSED = 0.5;

/** Trains on some rows while it watches others: the history, callbacks, early stopping and the l2 path. */
export class Training {
  readonly monitor: Monitor;
  private readonly descent: Descent;
  private readonly stopping?: EarlyStopping;
  private readonly history: HistoryEntry[] = [];
  private firstSquares = 0;
  private isOutOfPatience = false;
  private isStoppedByCaller = false;

  constructor(
    private readonly fit: Fit,
    data: DataSource,
    validation: DataSource | undefined,
    private readonly path: L2Path | undefined,
  ) {
    const { network, options } = fit;
    this.monitor = new Monitor(fit, data, validation);
    this.descent = new Descent(fit, data, this.l2);
    if (options.patience || options.validationSplit || path) {
      this.stopping = new EarlyStopping(network, options.patience, path?.scale.ofMean);
    }
  }

  async run(): Promise<FitModelResult> {
    const { descent, monitor, history, l2 } = this;
    this.fit.network.model.stopTraining = false;
    await monitor.callbacks.begin();
    if (this.path) this.firstSquares = await this.kernelSquares();
    await this.record(await descent.start());
    await monitor.callbacks.beforeStep(1);
    const outcome = descent.finish(await this.descend());
    return this.conclude({ ...outcome, history, ...(l2 !== undefined && { l2: this.l2 }) });
  }

  dispose(): void {
    this.descent.dispose();
    this.monitor.dispose();
    this.stopping?.dispose();
  }

  private get l2(): number | undefined {
    return this.path?.l2 ?? (this.fit.options.l2 as number | undefined);
  }

  /** On a path, the minimum under one penalty is the start for the next. */
  private async descend(): Promise<Termination> {
    const { budget, options } = this.fit;
    for (;;) {
      const { iterations } = budget;
      const termination = await this.descent.run((progress, hasEnded) =>
        this.afterStep(progress, hasEnded),
      );
      if (termination.status === 'max-iterations' && options.epochs !== undefined) {
        return limitReached(termination.status, 'epochs', options.epochs);
      }
      const goesOn = AT_MINIMUM.includes(termination.status) && budget.iterations > iterations;
      if (!this.path || !goesOn) return termination;
      await this.weakenPenalty(this.path);
    }
  }

  private async afterStep(progress: Progress, hasEnded: boolean): Promise<Termination | undefined> {
    const { monitor, path, fit } = this;
    const scores = await this.record(progress);
    fit.options.onIteration?.({ ...progress, ...scores });
    await monitor.report(progress.iteration, progress.value, scores);
    this.isStoppedByCaller = await isStopRequested(fit);
    // `conclude` replaces this status.
    if (this.isOutOfPatience || this.isStoppedByCaller) return ABORTED;
    if (hasEnded) return undefined;
    if (path?.isSpent(scores.validationLoss ?? Infinity)) await this.weakenPenalty(path);
    await monitor.callbacks.beforeStep(progress.iteration + 1);
    return undefined;
  }

  private async weakenPenalty(path: L2Path): Promise<void> {
    const { bestLoss, hasLearntLittle } = this.stopping as EarlyStopping;
    const hasCollapsed =
      hasLearntLittle && (await this.kernelSquares()) < COLLAPSED * this.firstSquares;
    path.advance(bestLoss, hasCollapsed ? 2 : 1);
    this.descent.penalize(path.l2);
    if (hasCollapsed) this.descent.startOver();
  }

  /** Backends round it differently, so on a cluster it is rank 0's. */
  private async kernelSquares(): Promise<number> {
    const { network, membership } = this.fit;
    const own = await network.kernelSquares();
    return membership ? (await membership.ranks.fromFirst([own]))[0] : own;
  }

  /** Adds the model's present weights to the history. */
  private async record(point: Iterate): Promise<Scores> {
    const { stopping, path, l2 } = this;
    const scores = await this.monitor.score();
    this.history.push({ loss: point.value, ...scores });
    if (scores.validationLoss !== undefined && stopping) {
      this.isOutOfPatience = stopping.update({ ...point, l2 }, scores.validationLoss, path?.bar);
    }
    return scores;
  }

  private conclude(outcome: FitModelResult): FitModelResult {
    const { isOutOfPatience, isStoppedByCaller } = this;
    const early = { status: 'early-stopped', converged: false } as const;
    const result = isStoppedByCaller
      ? { ...outcome, ...early, message: 'A callback set model.stopTraining.' }
      : outcome;
    const isCutShort = !isOutOfPatience && CUT_SHORT.includes(result.status as Status);
    const best = isCutShort ? undefined : this.stopping?.restoreBest();
    if (!best) return result;
    const { iteration: bestIteration, value, gradientNorm, l2 } = best;
    const restored = { ...result, value, gradientNorm, bestIteration, ...(this.path && { l2 }) };
    if (bestIteration === result.iterations) return restored;
    const kept = `The model holds the weights of step ${bestIteration}, where the validation loss was lowest.`;
    if (!isOutOfPatience && !result.converged) {
      return { ...restored, message: `${result.message} ${kept}` };
    }
    const message = `The validation loss did not improve in the last ${result.iterations - bestIteration} steps. ${kept}`;
    return { ...restored, ...early, message };
  }
}
