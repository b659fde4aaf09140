import { LIBRARY_WORDING, type Wording } from '../../core/errors.js';
import { FileError, type FileErrorDetails } from '../file-error.js';

const SHOWN_CHARACTERS = 60;
const SHOWN_ITEMS = 8;

/** What the reader has to tell the user about one file. */
export class Report {
  readonly notes: string[] = [];

  constructor(
    readonly path: string,
    private readonly say: Wording = LIBRARY_WORDING,
    /** Whether a fitted model dictates the columns, so that none can be dropped or retyped. */
    private readonly forModel = false,
  ) {}

  option(name: string): string {
    return this.say.option(name, '`');
  }

  columnRemedy(action: string, option: string): string {
    return this.forModel ? 'fit another model' : `${action} ${this.option(option)}`;
  }

  note(text: string): void {
    this.notes.push(text);
  }

  error(problem: string, details?: FileErrorDetails): FileError {
    return new FileError(this.path, problem, details);
  }
}

/** Text from a file, cut short and made safe to print on a terminal. */
export function quoted(text: string): string {
  const shown = text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}…` : text;
  return JSON.stringify(shown).replace(/[\p{Cc}\p{Cf}]/gu, (hidden) => {
    return `\\u${hidden.codePointAt(0)?.toString(16).padStart(4, '0')}`;
  });
}

export function listed(texts: readonly string[]): string {
  const shown = texts.slice(0, SHOWN_ITEMS).map(quoted).join(', ');
  return texts.length > SHOWN_ITEMS ? `${shown} and ${texts.length - SHOWN_ITEMS} more` : shown;
}
