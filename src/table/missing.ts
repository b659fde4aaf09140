// Which rows lack a value, and what is done about it.
import { counted, someOf } from '../core/phrases.js';
import { isMissingWord } from './categories.js';
import { gapsOf, recoded } from './columns.js';
import type { Messages } from './messages.js';
import type { Column } from './table.js';

export const MISSING_POLICIES = ['fill', 'drop', 'error'] as const;
export type MissingPolicy = (typeof MISSING_POLICIES)[number];

const MOST_NAMED = 30;

export interface Gaps {
  /** Columns without which a row is left out, such as the target. */
  readonly required: readonly Column[];
  readonly features: readonly Column[];
  readonly lines: Int32Array;
}

/** The missing values of one table, which one note counts by column. */
export class MissingValues {
  /** The rows that remain, or undefined if all do. */
  readonly kept?: Int32Array;
  /** Of those rows. */
  readonly lines: Int32Array;
  private readonly clauses: string[] = [];

  constructor(
    { required, features, lines }: Gaps,
    policy: MissingPolicy,
    private readonly messages: Messages,
  ) {
    this.lines = lines;
    const isDropped = new Uint8Array(lines.length);
    const names: string[] = [];
    const counts: string[] = [];
    for (const column of policy === 'fill' ? required : [...required, ...features]) {
      const rows = missingRows(column);
      if (rows.length === 0) continue;
      if (policy === 'error') {
        throw messages.error(
          `a value of '${column.name}' is missing. Fill it in, or set ${messages.say.option('missing')} to fill or drop.`,
          lines[rows[0]],
        );
      }
      for (const row of rows) isDropped[row] = 1;
      names.push(column.name);
      counts.push(`'${column.name}' (${rows.length})`);
    }
    if (counts.length === 0) return;
    this.kept = lines.map((_, row) => row).filter((row) => !isDropped[row]);
    if (this.kept.length === 0) {
      const remedy =
        policy === 'drop' ? `set ${messages.say.option('missing')} to fill` : 'use other columns';
      throw messages.error(
        `every row lacks a value: ${someOf(counts)}. Fill them in, or ${remedy}.`,
      );
    }
    this.lines = this.kept.map((row) => lines[row]);
    const dropped = counted(lines.length - this.kept.length, 'row');
    const lacking = names.length > 1 ? someOf(counts, MOST_NAMED) : `'${names[0]}'`;
    this.clauses.push(`left out ${dropped} with no ${lacking}`);
  }

  /** Writes the note. `treatments` say what became of the gaps in some columns. */
  report(treatments: Readonly<Record<string, readonly Column[]>>): void {
    const clauses = Object.entries(treatments).flatMap(([treatment, columns]) => {
      const counts = columns.flatMap((column) => {
        const { length } = missingRows(column);
        return length > 0 ? `'${column.name}' (${length})` : [];
      });
      return counts.length > 0 ? `${treatment} ${someOf(counts, MOST_NAMED)}` : [];
    });
    const all = [...this.clauses, ...clauses];
    if (all.length > 0) this.messages.note(`Missing values: ${all.join('; ')}.`);
  }
}

/** Whether text marks a gap among labels. `None` and `-` are too often labels themselves. */
export function marksGap(text: string): boolean {
  return isMissingWord(text) && !/^(none|nil|[-–—]+)$/i.test(text);
}

/** With NA and the like as missing values. */
export function withoutGapWords(column: Column): Column {
  if (column.kind === 'number') return column;
  return recoded(column, (text) => (marksGap(text) ? undefined : text));
}

export function missingRows(column: Column): number[] {
  const isMissing = gapsOf(column);
  const { length } = column.kind === 'number' ? column.values : column.codes;
  const rows: number[] = [];
  for (let row = 0; row < length; row++) if (isMissing(row)) rows.push(row);
  return rows;
}
