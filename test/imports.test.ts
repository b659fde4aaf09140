import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import ts from 'typescript';
import { expect, it } from 'vitest';

/** A folder may import only itself and those after it. The entry files come before all. */
const LAYERS =
  'cli node linear layers minimize table glm autodiff cluster device solver core compiler'.split(
    ' ',
  );
const WITHOUT_TFJS = ['table', 'glm', 'cluster', 'compiler', 'solver', 'core'];

const files = readdirSync('src', { recursive: true })
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => file.endsWith('.ts') && !file.includes('/assembly/'));

/** Each file's imports, of types too: paths within src, or names of packages. */
const imports = new Map(
  files.map((file) => [
    file,
    ts
      .preProcessFile(readFileSync(`src/${file}`, 'utf8'))
      .importedFiles.map(({ fileName: name }) =>
        name.startsWith('.') ? posix.join(posix.dirname(file), name).replace(/\.js$/, '.ts') : name,
      ),
  ]),
);

const folderOf = (file) => (file.includes('/') ? file.split('/')[0] : undefined);
const rankOf = (file) => LAYERS.indexOf(folderOf(file));

function reachableFrom(file) {
  const reached = new Set(imports.get(file));
  for (const next of reached) for (const name of imports.get(next) ?? []) reached.add(name);
  return reached;
}

it('has no folder outside the layout', () => {
  expect(files.filter((file) => folderOf(file) && rankOf(file) < 0)).toEqual([]);
});

it('imports nothing from higher in the layout', () => {
  const upward = files.flatMap((file) =>
    imports
      .get(file)
      .filter((name) => imports.has(name) && rankOf(name) < rankOf(file))
      .map((name) => `${file} → ${name}`),
  );
  expect(upward).toEqual([]);
});

it('has no import cycle', () => {
  expect(files.filter((file) => reachableFrom(file).has(file))).toEqual([]);
});

it('keeps tfjs out of the numerical core and the float64 entry', () => {
  const loadsTfjs = (file) =>
    [...reachableFrom(file)].some((name) => name.startsWith('@tensorflow/'));
  expect(loadsTfjs('index.ts')).toBe(true);
  const pure = files.filter((file) => WITHOUT_TFJS.includes(folderOf(file)));
  expect([...pure, 'float64.ts', 'mpi.ts'].filter(loadsTfjs)).toEqual([]);
});
