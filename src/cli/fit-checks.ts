// What `fit` refuses before it reads any data.
import { statSync } from 'node:fs';
import type { Ranks } from '../cluster/ranks.js';
import { checkSameOptions } from '../cluster/same-options.js';
import { isPenalised } from '../linear/fit-examples.js';
import { usageError } from './failure.js';
import { type FitFlags, penaltiesOf } from './flags.js';
import { checkOutput, isSameOutput } from './output-file.js';

export function checkFlags(paths: readonly string[], flags: FitFlags): void {
  const { loss, huberDelta, test, out, checkpoint, l1, l2 } = flags;
  const refuse = (isWrong: unknown, message: string): void => {
    if (isWrong) throw usageError(message);
  };
  refuse(huberDelta && loss !== 'huber', '--huber-delta needs --loss huber.');
  refuse(
    flags.penaltyFactor && !isPenalised(penaltiesOf(flags)),
    '--penalty-factor needs a penalty. Give --l1, --l2 or --cv.',
  );
  refuse(
    paths.indexOf('-') !== paths.lastIndexOf('-'),
    'Standard input can be read once. List it once.',
  );
  refuse(checkpoint === '-', '--checkpoint needs a file.');
  refuse(
    paths.includes('-') && test === '-',
    'Standard input can be read once. Give --test a file.',
  );
  refuse(out === '-', '--out needs a file. For the coefficients on standard output, use --json.');
  refuse(
    [l1, l2].includes('auto') && [l1, l2].some(Array.isArray),
    'Beside a penalty of auto, the other must be auto or one number.',
  );
  refuse(
    Array.isArray(l1) && Array.isArray(l2) && l1.length !== l2.length,
    'The lists of --l1 and --l2 are taken in pairs. Give as many of each, or one number.',
  );
}

/** The ranks may have different backends, and see a file under different names. */
export async function checkSameFlags(ranks: Ranks, flags: FitFlags): Promise<void> {
  const { test, checkpoint } = flags;
  const shared = { ...flags, test: test && 'given', checkpoint: checkpoint && 'given' };
  await checkSameOptions(ranks, shared, ['backend', 'out', 'json', 'quiet']).catch((error) => {
    throw error instanceof RangeError ? usageError(error.message) : error;
  });
}

export function checkOutputs(paths: readonly string[], { out, test, checkpoint }: FitFlags): void {
  const inputs = test ? [...paths, test] : paths;
  if (out) checkOutput(out, inputs);
  if (!checkpoint) return;
  checkOutput(checkpoint, inputs, '--checkpoint');
  if (statSync(checkpoint, { throwIfNoEntry: false })?.isFile() === false) {
    throw usageError(`--checkpoint ${checkpoint} is a device or a pipe. Name a file.`);
  }
  if (out && isSameOutput(checkpoint, out)) {
    throw usageError(`--checkpoint ${checkpoint} is the file of --out. Choose another file.`);
  }
}
