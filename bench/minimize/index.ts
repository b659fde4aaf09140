import { versionsOf } from '../harness/python.js';
import type { Report } from '../page.js';
import { compare, detailSection, isReached, type Options, summarySection } from './compare.js';
import { NAMES } from './problems.js';
import { compileSection, headlineSection, memorySection } from './sections.js';

const SECTIONS: Record<string, (runs: number) => string[]> = {
  headline: headlineSection,
  compile: compileSection,
  memory: memorySection,
};

/** For `--only`. The part `jax` stands for all the objectives. */
export const GENERAL_PARTS: string[] = ['jax', ...NAMES, ...Object.keys(SECTIONS)];

export function generalReport(parts: string[], options: Options): Report {
  const names = NAMES.filter((name) => parts.includes('jax') || parts.includes(name));
  const comparisons = compare(names, options);
  if (!comparisons.every(isReached)) process.exitCode = 1;
  const sections = Object.entries(SECTIONS).flatMap(([part, measure]) =>
    parts.includes(part) ? measure(options.runs) : [],
  );
  const isCompared = comparisons.length > 0;
  return {
    summary: isCompared ? summarySection(comparisons, options) : [],
    details: {
      title: 'General objectives: results',
      blocks: [...(isCompared ? detailSection(comparisons) : []), ...sections],
    },
    peers: versionsOf('jax', 'optax', 'scipy').join(', '),
  };
}
