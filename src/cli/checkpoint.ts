// --checkpoint. Rank 0 alone reads and writes the file.
import { existsSync, rmSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { total } from '../cluster/peers.js';
import type { Ranks } from '../cluster/ranks.js';
import { counted } from '../core/phrases.js';
import { isClassifier } from '../glm/losses.js';
import type { Checkpoint, Checkpoints } from '../linear/checkpoint.js';
import {
  type CheckpointSubject,
  decodeCheckpoint,
  encodeCheckpoint,
  fromJson,
  type Problem,
  type SavedCheckpoint,
  SIGNATURE,
} from '../linear/checkpoint-file.js';
import { dataDigest } from '../linear/data-digest.js';
import type { TrainingData } from '../linear/examples.js';
import { countRows, crossValidates, type Solution } from '../linear/fit-examples.js';
import { findClassesOn } from '../linear/labels.js';
import { readRange } from '../node/libsvm/ranges.js';
import type { ColumnFlags } from './column-flags.js';
import { EXIT, Failure } from './failure.js';
import { type FitFlags, penaltiesOf } from './flags.js';
import { destinationOf, isSameOutput, writeOutput } from './output-file.js';
import type { Terminal } from './terminal.js';

/** Between saves, the fit runs for this share of its time so far, or a minute if that is less… */
const SHARE_AT_RISK = 1 / 10;
const MOST_AT_RISK_MILLISECONDS = 60_000;
/** …but for so long that saving takes at most this share of the time. */
const SHARE_FOR_SAVING = 1 / 30;

/** All that decides the optimum, and nothing that decides only the way there. */
export async function describeProblem(
  ranks: Ranks,
  { data, firstRow }: { data: TrainingData; firstRow: number },
  flags: FitFlags,
  columnFlags: ColumnFlags,
): Promise<Problem> {
  const { loss, X } = data;
  const { l2, l1, l1Ratio, cv = 5, seed = 0, huberDelta = 1, intercept, classWeight } = flags;
  const classes = isClassifier(loss) ? await findClassesOn(ranks, data.y) : undefined;
  const y = classes?.indices ?? (data.y as Float64Array);
  return {
    loss,
    huberDelta: loss === 'huber' ? huberDelta : undefined,
    ...(crossValidates(penaltiesOf(flags))
      ? { l2, l1, l1Ratio, folds: cv, seed }
      : { l2: l2 ?? 0, l1: l1 ?? 0 }),
    intercept,
    classWeight:
      typeof classWeight === 'object'
        ? [...classWeight].sort(([a], [b]) => (a < b ? -1 : 1))
        : classWeight,
    ...columnFlags.described,
    rows: await total(ranks, countRows(data)),
    columns: X.columns,
    labels: classes?.labels,
    digest: await dataDigest({ ...data, y, firstRow }, ranks),
  };
}

export class CheckpointFile implements Checkpoints {
  private iterations: number;
  private readonly start = performance.now();
  private due = 0;
  private hasFailed = false;

  private constructor(
    /** On rank 0 only. */
    private readonly path: string | undefined,
    private readonly subject: CheckpointSubject,
    private readonly terminal: Terminal,
    readonly resumed?: SavedCheckpoint,
  ) {
    this.iterations = resumed?.iterations ?? 0;
  }

  static async open(
    ranks: Ranks,
    path: string,
    subject: CheckpointSubject,
    terminal: Terminal,
  ): Promise<CheckpointFile> {
    const own = ranks.rank === 0 ? path : undefined;
    const resumed = await fromFirst(
      ranks,
      own && existsSync(own) ? await read(own, subject) : undefined,
    );
    if (resumed) {
      terminal.note(`Resuming from ${path}, after ${counted(resumed.iterations, 'iteration')}.`);
    }
    // Loaded now, so that its time is not taken for the cost of a save.
    if (own) await import('write-file-atomic');
    return new CheckpointFile(own, subject, terminal, resumed);
  }

  async offer(take: () => Checkpoint): Promise<void> {
    this.iterations++;
    const now = performance.now();
    if (!this.path || now < this.due) return;
    await this.save(take());
    const atRisk = Math.min(SHARE_AT_RISK * (now - this.start), MOST_AT_RISK_MILLISECONDS);
    this.due = now + Math.max(atRisk, (performance.now() - now) / SHARE_FOR_SAVING);
  }

  /** Even after convergence, as the model may yet fail to be saved. */
  async saveLast({ estimate, scores = [] }: Solution): Promise<void> {
    await this.save({ scores, coefficients: estimate });
  }

  get savedAs(): string | undefined {
    return this.path && existsSync(this.path) ? this.path : undefined;
  }

  remove(out?: string): void {
    const { path } = this;
    // Where a disk ignores letter case, two new names may turn out to be one file.
    if (!path || (out && isSameOutput(path, out))) return;
    try {
      rmSync(destinationOf(path), { force: true });
    } catch (error) {
      this.terminal.tell('warning', `Cannot remove ${path}: ${(error as Error).message}`);
    }
  }

  /** A full disk is no reason to lose the fit. */
  private async save(checkpoint: Checkpoint): Promise<void> {
    const { path, iterations } = this;
    const parts = path && encodeCheckpoint({ ...checkpoint, iterations }, this.subject);
    if (!parts) return;
    try {
      await writeOutput(destinationOf(path), parts, '--checkpoint');
    } catch (error) {
      if (!this.hasFailed)
        this.terminal.tell('warning', `${(error as Error).message} The fit goes on.`);
      this.hasFailed = true;
    }
  }
}

async function read(path: string, subject: CheckpointSubject): Promise<SavedCheckpoint> {
  // A data file that was named by mistake may be too large to read.
  const head = await buffer(readRange(path, { start: 0, end: SIGNATURE.length }));
  try {
    return decodeCheckpoint(
      head.toString() === SIGNATURE ? await readFile(path) : head,
      subject,
      path,
    );
  } catch (error) {
    throw new Failure(EXIT.data, (error as Error).message);
  }
}

async function fromFirst(
  ranks: Ranks,
  own?: SavedCheckpoint,
): Promise<SavedCheckpoint | undefined> {
  const { weights, intercept } = own?.coefficients ?? {};
  const [first] = await ranks.gather(own && { ...own, coefficients: { intercept } });
  if (!first) return undefined;
  const [shared] = await ranks.gatherNumbers(weights ?? []);
  return {
    iterations: first.iterations,
    scores: first.scores.map(fromJson),
    coefficients: { intercept: first.coefficients.intercept as number[], weights: shared },
  };
}
