/** Source for an `EmbeddedBinary`, whose memory's flags come right after the bytes `before`. */
export function embeddedBinary(name, binary, before) {
  const bytes = Buffer.from(binary);
  // Only a memory with a maximum, which is flag 1, can be made shared.
  const pattern = Buffer.from([...before, 1]);
  const found = bytes.indexOf(pattern);
  if (found < 0 || found !== bytes.lastIndexOf(pattern)) {
    throw new Error(`The limits of the memory of ${name} are not where they were expected.`);
  }
  const fields = `base64: '${bytes.toString('base64')}', memoryFlags: ${found + before.length}`;
  return `export const ${name} = { ${fields} };\n`;
}
