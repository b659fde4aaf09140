// The optimizer's part of a saved model. docs/optimizer.md describes the format.
import type * as tf from '@tensorflow/tfjs';
import { describe } from '../../core/option-checks.js';
import type { OptimizerOptions } from './full-batch-step.js';

const FORMAT_VERSION = 1;

export interface SavedState {
  readonly options: OptimizerOptions;
  readonly iterations: number;
}

export function writeConfig({ options, iterations }: SavedState): tf.serialization.ConfigDict {
  const saved: tf.serialization.ConfigDict = {};
  const unsaved: string[] = [];
  for (const [name, value] of Object.entries(options)) {
    // JSON has no Infinity. Only limits accept it, and it is their default.
    if (value === undefined || value === Infinity) continue;
    if (typeof value === 'number' || typeof value === 'string') saved[name] = value;
    else unsaved.push(name);
  }
  warnOfUnsaved(unsaved);
  return { formatVersion: FORMAT_VERSION, options: saved, unsaved, iterations };
}

/** The options are left for the constructor to check. */
export function readConfig(config: tf.serialization.ConfigDict): SavedState {
  const { formatVersion, options, unsaved, iterations } = config;
  if (typeof formatVersion === 'number' && formatVersion > FORMAT_VERSION) {
    throw new Error(
      `This ConjugateGradientOptimizer was saved in format ${formatVersion}, and this release ` +
        `reads up to format ${FORMAT_VERSION}. Upgrade tfjs-cg.`,
    );
  }
  const faults = {
    formatVersion: formatVersion !== FORMAT_VERSION,
    options: typeof options !== 'object' || options === null,
    unsaved: !Array.isArray(unsaved),
    iterations: !Number.isInteger(iterations) || (iterations as number) < 0,
  };
  for (const [field, isFaulty] of Object.entries(faults)) {
    if (!isFaulty) continue;
    throw new Error(
      `The saved ConjugateGradientOptimizer is damaged: '${field}' is ${describe(config[field])}. ` +
        "Remove 'trainingConfig' from model.json, and compile the model after loading it.",
    );
  }
  warnOfUnsaved(unsaved as string[]);
  return { options: options as OptimizerOptions, iterations: iterations as number };
}

function warnOfUnsaved(names: string[]): void {
  if (names.length === 0) return;
  console.warn(
    `A saved ConjugateGradientOptimizer cannot hold ${names.join(', ')}. After loading, compile ` +
      'the model with a new optimizer that has them, or train on without them.',
  );
}
