import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** By way of a file, as a launcher may mix the ranks' long lines. */
export function report({ rank }, value) {
  writeFileSync(join(process.env.REPORTS, `${rank}.json`), JSON.stringify(value));
}
