import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, afterEach, expect, it, vi } from 'vitest';
import { errorsOnRanks, onRanks } from '../cluster/support.js';
import { pairs, parse, readPart, refusal } from './libsvm-fixtures.js';

const folder = mkdtempSync(join(tmpdir(), 'tfjs-cg-parts-'));
afterAll(() => rmSync(folder, { recursive: true }));
afterEach(() => vi.restoreAllMocks());

const entries = fc
  .uniqueArray(fc.tuple(fc.nat(30), fc.integer({ min: -9, max: 9 })), { selector: ([at]) => at })
  .map((all) => all.map((pair) => ` ${pair.join(':')}`).join(''));
const end = fc.constantFrom(
  '\n',
  '\r\n',
  '\r',
  '\r\r\n',
  '\n\n',
  ' # é 9:9\n',
  '\n#\r',
  ' qid:1\n',
);
const line = fc.record({ mark: fc.constantFrom('', '', '\ufeff'), label: fc.nat(3), entries, end });
const STORES = {
  plain: (text) => text,
  unended: (text) => text.replace(/(?<=\S)[\r\n]$/, ''),
  gzip: (text) => gzipSync(text),
  utf16: (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
};
const stored = (stores) =>
  fc.record({ lines: fc.array(line, { maxLength: 12 }), store: fc.constantFrom(...stores) });
const lists = fc.oneof(
  fc.tuple(stored(['plain', 'unended'])),
  fc.array(stored(Object.keys(STORES)), { minLength: 2, maxLength: 5 }),
);
const ranks = fc.oneof(fc.integer({ min: 1, max: 6 }), fc.constant(23));

const textOf = (lines, hasLabels = true) =>
  lines.map((l) => `${l.mark}${hasLabels ? l.label : ''}${l.entries}${l.end}`).join('');

function write(texts, list) {
  return texts.map((text, at) => {
    const path = join(folder, `${at}.svm`);
    writeFileSync(path, STORES[list[at].store](text));
    return path;
  });
}

it('gives the rows of the whole, however it is split', async () => {
  const options = fc.record(
    { columns: fc.nat(35), indexBase: fc.constant(0) },
    { requiredKeys: [] },
  );
  const property = fc.asyncProperty(
    lists,
    ranks,
    fc.boolean(),
    options,
    async (list, size, hasLabels, options) => {
      const texts = list.map(({ lines }) => textOf(lines, hasLabels));
      // The comment keeps one file's CR from the next one's LF.
      const whole = await parse(texts.join('#\n'), options).catch(() => undefined);
      fc.pre(whole !== undefined);
      const paths = write(texts, list);
      const parts = await onRanks(size, (cluster) => readPart(cluster, paths, options));
      expect(parts.flatMap(({ X }) => pairs(X))).toEqual(pairs(whole.X));
      expect(parts.flatMap(({ labels }) => [...labels])).toEqual([...whole.labels]);
      const { indexBase, notes, X } = whole;
      for (const part of parts) {
        expect(part).toMatchObject({ indexBase, notes, X: { columns: X.columns } });
      }
    },
  );
  await fc.assert(property, { seed: 1604, numRuns: 120 });
});

it('numbers a bad line in its file, whether the ranks before it have finished or not', async () => {
  const property = fc.asyncProperty(
    lists,
    ranks,
    fc.nat(),
    fc.nat(),
    fc.boolean(),
    async (list, size, a, b, isSlow) => {
      const bad = a % list.length;
      const texts = list.map(({ lines }, at) => {
        const cut = b % (lines.length + 1);
        return (
          textOf(lines.slice(0, cut)) + (at === bad ? '1 2:x\n' : '') + textOf(lines.slice(cut))
        );
      });
      const { line } = await refusal(parse(texts[bad]));
      const paths = write(texts, list);
      let now = 0;
      const clock = vi
        .spyOn(performance, 'now')
        .mockImplementation(() => (now += isSlow ? 1000 : 0));
      const errors = await errorsOnRanks(size, (cluster) => readPart(cluster, paths));
      clock.mockRestore();
      for (const { message } of errors) {
        expect(message).toContain(`${paths[bad]}, line ${line}, column 3: the value of "2:x"`);
      }
    },
  );
  await fc.assert(property, { seed: 1604, numRuns: 120 });
});
