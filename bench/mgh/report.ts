import { writeFileSync } from 'node:fs';

export const FIGURES = 'docs/figures';

export function geometricMean(values: number[]): number {
  return Math.exp(values.reduce((sum, value) => sum + Math.log(value), 0) / values.length);
}

export function markdownTable(heads: string[], rows: (string | number)[][]): string {
  const lines = [heads, heads.map(() => '---'), ...rows];
  return lines.map((cells) => `| ${cells.join(' | ')} |`).join('\n');
}

/** Writes a generated page, and returns its text. */
export function writePage(file: string, title: string, command: string, blocks: string[]): string {
  const text = [`# ${title}`, `Written by \`${command}\`.`, ...blocks].join('\n\n');
  writeFileSync(`${FIGURES}/${file}`, `${text}\n`);
  return text;
}
