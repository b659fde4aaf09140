import { compare, detailSection, isReached, type Options, summarySection } from './compare.js';
import { NAMES } from './problems.js';
import { compileSection, growthSection, headlineSection, memorySection } from './sections.js';

const SECTIONS: Record<string, (runs: number) => string[]> = {
  headline: headlineSection,
  compile: compileSection,
  memory: memorySection,
  growth: growthSection,
};

/** For `--only`. The part `jax` stands for all the objectives. */
export const GENERAL_PARTS: string[] = ['jax', ...NAMES, ...Object.keys(SECTIONS)];

/** Measures these parts, and yields each section of Markdown when it is ready. */
export function* generalSections(
  parts: string[],
  options: Options,
): Generator<{ text: string; isDetail?: boolean }> {
  const names = NAMES.filter((name) => parts.includes('jax') || parts.includes(name));
  const comparisons = compare(names, options);
  if (!comparisons.every(isReached)) process.exitCode = 1;
  if (comparisons.length > 0) {
    yield { text: detailSection(comparisons).join('\n\n'), isDetail: true };
    yield { text: summarySection(comparisons, options).join('\n\n') };
  }
  for (const [part, measure] of Object.entries(SECTIONS)) {
    if (parts.includes(part)) yield { text: measure(options.runs).join('\n\n') };
  }
}
