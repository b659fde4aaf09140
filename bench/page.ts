// Each part of the benchmark has its own block of docs/performance.md, and its own page of results.
import { readFileSync, writeFileSync } from 'node:fs';
import { machine } from './harness/measuring.js';
import { writePage } from './harness/report.js';

const PAGE = 'docs/performance.md';

/** Blocks of Markdown. */
export interface Report {
  readonly summary: readonly string[];
  readonly details?: { readonly title: string; readonly blocks: readonly string[] };
  /** The peers' versions. */
  readonly peers?: string;
}

export function printReport({ summary, details }: Report): void {
  console.log(`\n${[...(details?.blocks ?? []), ...summary].join('\n\n')}`);
}

/** `flags` are those that the part ran with, after those of `script`. */
export function writeReport(
  part: string,
  flags: string[],
  report: Report,
  script = `npm run bench -- --only ${part}`,
): void {
  const { summary, details, peers } = report;
  const command = [script, ...flags].join(' ');
  const conditions = `${machine()}${peers ? `, with ${peers}` : ''}`;
  const file = `${part}-results.md`;
  if (details) writePage(file, details.title, command, [`On ${conditions}.`, ...details.blocks]);
  const link = details ? ` See [the full results](figures/${file}).` : '';
  const blocks = [...summary, `Measured by \`${command}\` on ${machine()}.${link}`];
  const block = new RegExp(
    `(?<=<!-- Written by the benchmark: ${part} -->).*?(?=<!-- End -->)`,
    's',
  );
  const page = readFileSync(PAGE, 'utf8');
  if (!block.test(page)) throw new Error(`${PAGE} has no block for the part '${part}'.`);
  writeFileSync(
    PAGE,
    page.replace(block, () => `\n\n${blocks.join('\n\n')}\n\n`),
  );
}
