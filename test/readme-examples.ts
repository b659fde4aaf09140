import { readFileSync } from 'node:fs';

const readme = readFileSync(new URL('../README.md', import.meta.url), 'utf8');

/** The README's `js` blocks, in order. */
export const readmeExamples = [...readme.matchAll(/^```js\r?\n(.*?)^```/gms)].map((match) => ({
  line: readme.slice(0, match.index).split('\n').length,
  code: match[1],
}));
