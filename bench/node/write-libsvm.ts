import { closeSync, openSync, writeFileSync } from 'node:fs';
import type { SpamData } from '../../examples/spam-data.js';

const DIGITS = 6;

const rounded = (value: number): number => Number(value.toPrecision(DIGITS));

/** The data that a reader of the file sees, to float32's precision. */
export function asWritten({ csr, labels }: SpamData): SpamData {
  return { csr: { ...csr, values: csr.values.map(rounded) }, labels };
}

/** Writes the rows `copies` times over, as one-based LIBSVM text. */
export function writeLibsvm(path: string, { csr, labels }: SpamData, copies: number): void {
  const lines = Array.from(labels, (label, row) => {
    const words = [label === 1 ? '+1' : '-1'];
    for (let k = csr.rowPointers[row]; k < csr.rowPointers[row + 1]; k++) {
      words.push(`${csr.columnIndices[k] + 1}:${rounded(csr.values[k])}`);
    }
    return `${words.join(' ')}\n`;
  });
  const text = Buffer.from(lines.join(''));
  const file = openSync(path, 'w');
  try {
    for (let copy = 0; copy < copies; copy++) writeFileSync(file, text);
  } finally {
    closeSync(file);
  }
}
