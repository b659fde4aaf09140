// A table as the X and y of a fit. `fitTable` and the command both come this way.
import { listed } from '../core/phrases.js';
import type { GlmLoss } from '../glm/losses.js';
import { asText, columnFinder, columnLookup, mergeSpellings, takeRows } from '../table/columns.js';
import { numbersIn } from '../table/conform.js';
import type { DateOrder } from '../table/dates.js';
import { encodeRows, widthOf } from '../table/encoding.js';
import { chooseFeatures } from '../table/features.js';
import type { Messages } from '../table/messages.js';
import { type MissingPolicy, MissingValues, withoutGapWords } from '../table/missing.js';
import { choosePredictors, withUnfitted } from '../table/predictors.js';
import type { Column, NumberColumn, Table } from '../table/table.js';
import { chooseLoss, type TrainingData, targetsOf, weightsOf } from './examples.js';
import { type HoldoutOptions, splitRows } from './holdout.js';
import type { TableInput } from './input-section.js';

/** Which columns are features, and how they are read. */
export interface TableOptions extends HoldoutOptions {
  /** Use only these as features. */
  columns?: readonly string[];
  ignore?: readonly string[];
  /** Categories, even if they look like numbers, dates or identifiers. */
  textColumns?: readonly string[];
  numberColumns?: readonly string[];
  /** Default `'fill'`. */
  missing?: MissingPolicy;
  /** For dates such as 03/04/2020, where no row tells the day from the month. */
  dateOrder?: DateOrder;
}

export interface TableRequest extends TableOptions {
  /** By default the last column. */
  readonly target?: string;
  /** A column's name, or a number for each row. */
  readonly sampleWeight?: string | Float64Array;
  readonly offset?: string | Float64Array;
  readonly loss?: GlmLoss['name'];
  readonly intercept?: boolean;
  /** Whether the table was read by these options, so that a name in a list may be of a column that was left out. */
  readonly areNamesChecked?: boolean;
  /** Whether a penalty holds this column's weights, or with no name, any. */
  isPenalised(name?: string): boolean;
}

interface Roles {
  readonly target: Column;
  readonly weight?: NumberColumn;
  readonly offset?: NumberColumn;
  readonly others: readonly Column[];
  readonly named: ReadonlyMap<Column, 'text' | 'number'>;
}

export function trainingData(
  table: Table,
  request: TableRequest,
  messages: Messages,
): TrainingData<TableInput> {
  const { missing: policy = 'fill', intercept = true, dateOrder, isPenalised } = request;
  const roles = assignRoles(table, request, messages);
  const choices = { named: roles.named, dateOrder, penalised: isPenalised(), lines: table.lines };
  const chosen = chooseFeatures(roles.others, choices, messages);
  const missing = new MissingValues(
    {
      required: [roles.target, roles.weight ?? [], roles.offset ?? []].flat(),
      features: chosen,
      lines: table.lines,
    },
    policy,
    messages,
  );
  const { kept, lines } = missing;
  const columns = chosen.map((column) => takeRows(column, kept));
  missing.report({
    'used the mean and an indicator for': columns.filter(({ kind }) => kind === 'number'),
    'made a category of them in': columns
      .filter(({ kind }) => kind === 'text')
      .map(withoutGapWords),
  });

  const target = takeRows(roles.target, kept);
  if (target.kind === 'number' && target.date) {
    messages.note(`The target '${target.name}' holds dates, so days since 1970 are predicted.`);
  }
  const loss = chooseLoss(target, request.loss, messages);
  const y = targetsOf(target, loss, lines, messages);
  const given = roles.weight && weightsOf(takeRows(roles.weight, kept), lines, messages);
  const split = splitRows({ y, weights: given, loss }, request);
  const fills = policy !== 'error';
  const { weights } = split;
  const predictors = choosePredictors(columns, { intercept, isPenalised, fills, weights }).map(
    (predictor, j) => withUnfitted(predictor, chosen[j], columns[j]),
  );
  if (!predictors.some(widthOf)) {
    const names = listed((columns.length > 0 ? columns : roles.others).map(({ name }) => name));
    throw messages.error(`every row has the same ${names}. Add a column that varies.`);
  }
  const { format } = table;
  return {
    X: encodeRows(predictors, columns, lines.length),
    y,
    ...split,
    offset: roles.offset && takeRows(roles.offset, kept).values,
    loss,
    input: {
      format: 'table',
      target: target.name,
      predictors,
      offset: typeof request.offset === 'string' ? roles.offset?.name : undefined,
      file: format && {
        decimal: format.decimal,
        header: format.hasHeader,
        width: format.width,
        targetPosition: target.position === undefined ? undefined : target.position + 1,
        targetUnit: (target.kind === 'number' && target.unit) || undefined,
      },
    },
  };
}

/** The reader's notes, but for those on NA among text, which the note on missing values replaces. */
export function readerNotes({ notes }: Table): string[] {
  return notes.filter((note) => !note.includes('categories, not gaps'));
}

function assignRoles(table: Table, request: TableRequest, messages: Messages): Roles {
  const find = columnFinder(table, messages);
  const { option } = messages.say;
  const lookUp = request.areNamesChecked ? columnLookup(table) : find;
  const all = (names: readonly string[] = []): Set<Column> =>
    new Set(names.flatMap((name) => lookUp(name) ?? []));
  const [text, numbers, ignored] = [request.textColumns, request.numberColumns, request.ignore].map(
    all,
  );
  const wanted = request.columns && all(request.columns);
  const numeric = (column: Column): NumberColumn =>
    numbersIn(column, { decimal: table.format?.decimal }, { lines: table.lines, messages });
  const side = [request.sampleWeight, request.offset].filter((given) => typeof given === 'string');
  // An ignored name such as "2" that was not read must not pass for a position.
  const taken = [...side.map(find), ...(request.areNamesChecked ? [] : ignored)];
  const rest = table.columns.filter((column) => !taken.includes(column));
  const target = request.target === undefined ? rest.at(-1) : find(request.target);
  const twice = [target, ...taken].find((column, place) => taken.includes(column as Column, place));
  if (twice) {
    throw messages.error(
      `name '${twice.name}' in only one of ${option('target')}, ${option('sampleWeight')}, ${option('offset')} and ${option('ignore')}.`,
    );
  }
  const others = rest.filter((column) => column !== target && (wanted?.has(column) ?? true));
  if (!target || others.length === 0) {
    const advice = table.format
      ? ` If the table was misread, give its ${option('delimiter')}.`
      : '';
    throw messages.error(
      `there is no column to predict from, only ${listed(table.columns.map(({ name }) => name))}.${advice}`,
    );
  }
  if (request.target === undefined) {
    messages.note(
      `Predicting the last column, '${target.name}'. ${option('target')} names another.`,
    );
  }
  const named = new Map<Column, 'text' | 'number'>();
  const typed = (column: Column, hasGapWords: boolean): Column => {
    const type = numbers.has(column) ? 'number' : text.has(column) ? 'text' : undefined;
    if (!type) return hasGapWords ? withoutGapWords(column) : column;
    const result = type === 'number' ? numeric(column) : asText(column);
    named.set(result, type);
    return result;
  };
  const perRow = (name: 'sampleWeight' | 'offset'): NumberColumn | undefined => {
    const given = request[name];
    if (typeof given === 'string') return numeric(find(given));
    return given && { kind: 'number', name, values: given };
  };
  const labels = typed(target, true);
  return {
    target: labels.kind === 'text' ? mergeSpellings(labels) : labels,
    weight: perRow('sampleWeight'),
    offset: perRow('offset'),
    // Where gaps become a category, NA is one already.
    others: others.map((column) => typed(column, request.missing === 'drop')),
    named,
  };
}
