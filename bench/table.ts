export function printRow(...cells: (string | number)[]): void {
  console.log(`| ${cells.join(' | ')} |`);
}

/** Starts a Markdown table. */
export function printHeads(...heads: string[]): void {
  printRow(...heads);
  printRow(...heads.map(() => '---'));
}
