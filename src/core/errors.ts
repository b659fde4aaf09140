/** What a message calls the caller's input. The command has other names for it than the library. */
export interface Wording {
  readonly y: string;
  row(index: number): string;
  loss(name: string): string;
  option(name: string, quote?: string): string;
}

export const LIBRARY_WORDING: Wording = {
  y: 'y',
  row: (index) => `at row ${index}`,
  loss: (name) => `the '${name}' loss`,
  option: (name, quote = '') => quote + name + quote,
};

/** Data that cannot be fitted, with a message that can be put in any wording. */
export class DataError extends RangeError {
  readonly #phrase: (wording: Wording) => string;

  constructor(phrase: (wording: Wording) => string) {
    super(phrase(LIBRARY_WORDING));
    this.#phrase = phrase;
  }

  messageIn(wording: Wording): string {
    return this.#phrase(wording);
  }
}
