/** Equal for column names that differ only in letter case, spacing or Unicode normal form. */
export function nameKey(name: string): string {
  if (/^[!-~]*$/.test(name)) return name.toLowerCase();
  // Through upper case, so that ß matches SS and a final sigma matches any other.
  const folded = name.normalize('NFKC').toLowerCase().toUpperCase().toLowerCase();
  return folded.normalize('NFKC').replace(/\s+/g, ' ').trim();
}
