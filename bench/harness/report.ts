import { writeFileSync } from 'node:fs';

export const FIGURES = 'docs/figures';

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

function markdownRow(cells: (string | number)[]): string {
  return `| ${cells.join(' | ')} |`;
}

export function markdownTable(heads: string[], rows: (string | number)[][] = []): string {
  return [heads, heads.map(() => '---'), ...rows].map(markdownRow).join('\n');
}

/** Starts a table whose rows are printed as they are measured. */
export const printHeads = (...heads: string[]): void => console.log(markdownTable(heads));
export const printRow = (...cells: (string | number)[]): void => console.log(markdownRow(cells));

/** Writes a generated page, and returns its text. */
export function writePage(file: string, title: string, command: string, blocks: string[]): string {
  const text = [`# ${title}`, `Written by \`${command}\`.`, ...blocks].join('\n\n');
  writeFileSync(`${FIGURES}/${file}`, `${text}\n`);
  return text;
}
