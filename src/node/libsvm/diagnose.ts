import { MAX_LIBSVM_INDEX } from '../limits.js';

const FORM = 'A LIBSVM line is a label, then index:value pairs, as in "1 3:0.5 7:2".';
const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?[\d.]*,[\d,.]+(e[+-]?\d+)?$/i;
const NOT_FINITE = /^[+-]?(nan?|n\/a|null|none|\?|inf|infinity)$/i;
const SHOWN_CHARACTERS = 40;

/** Says what is wrong with the word at `offset` of a line that the parser gave up on. */
export function diagnose(line: string, offset: number): string {
  const [data] = line.split('#', 1);
  const [word] = data.slice(offset).split(/[ \t]/, 1);
  if (word.includes('\0')) return `this is binary data or UTF-32. Save it as UTF-8 text. ${FORM}`;
  if (!data.includes(':') && /[^ \t][,;\t|]/.test(data.trim())) {
    return `this looks like a CSV or TSV table, as it has no index:value pair. Read it as a table. ${FORM}`;
  }
  const colon = word.indexOf(':');
  if (colon >= 0) return pairProblem(word, word.slice(0, colon), word.slice(colon + 1));
  if (data.slice(0, offset).trim() === '') return labelProblem(word);
  return `${quoted(word)} is not an index:value pair. ${FORM}`;
}

function labelProblem(label: string): string {
  const subject = `the label ${quoted(label)}`;
  if (WITH_COMMA.test(label)) {
    return `${subject} has a comma. Multi-label files are not read: give each row one label, and write decimals with a point.`;
  }
  if (DECIMAL.test(label)) return `${subject} is beyond float64's range. Rescale the labels.`;
  if (NOT_FINITE.test(label)) {
    return `${subject} is missing or not finite. Give the row a label, or remove it.`;
  }
  return `${subject} is not a number. Number the classes, or start the line with # if it is a comment. ${FORM}`;
}

function pairProblem(pair: string, index: string, value: string): string {
  if (index === 'qid')
    return `${quoted(pair)} is not a query id. Write a whole number, as in "qid:3".`;
  if (!/^\d+$/.test(index)) {
    return `the index of ${quoted(pair)} is not a whole number from 0 up. ${FORM}`;
  }
  if (Number(index) > MAX_LIBSVM_INDEX) {
    return `the index of ${quoted(pair)} is over the limit of ${MAX_LIBSVM_INDEX.toLocaleString('en-US')}. Renumber the features, or hash them into fewer columns.`;
  }
  if (value === '') return `${quoted(pair)} has no value. Write it right after the colon.`;
  const subject = `the value of ${quoted(pair)}`;
  if (DECIMAL.test(value))
    return `${subject} is beyond float32's range of ±3.4e38. Rescale the data.`;
  if (WITH_COMMA.test(value)) {
    return `${subject} has a comma. Write decimals with a point, and no thousands separator.`;
  }
  if (NOT_FINITE.test(value)) {
    return `${subject} is missing or not finite. Replace it, or leave the pair out to mean 0.`;
  }
  return `${subject} is not a number. Separate pairs with spaces. ${FORM}`;
}

/** Spells out what is not ASCII, as a no-break space or a typographic minus looks correct. */
function quoted(word: string): string {
  const shown = word
    .slice(0, SHOWN_CHARACTERS)
    .replace(/[^ -~]/g, (odd) => `\\u${odd.charCodeAt(0).toString(16).padStart(4, '0')}`);
  return `"${shown}${word.length > SHOWN_CHARACTERS ? '…' : ''}"`;
}
