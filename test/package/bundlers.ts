import { mkdirSync } from 'node:fs';
import { promisify } from 'node:util';
import * as esbuild from 'esbuild';
import { expect } from 'vitest';
import webpack from 'webpack';

/** Makes a minified main.js for browsers in `outdir`, and its chunks. */
export function splitByEsbuild(entry: string, outdir: string) {
  mkdirSync(outdir, { recursive: true });
  return esbuild.build({
    entryPoints: { main: entry },
    outdir,
    absWorkingDir: outdir,
    bundle: true,
    splitting: true,
    format: 'esm',
    minify: true,
    metafile: true,
  });
}

export async function runWebpack(config: webpack.Configuration) {
  const compiler = webpack({
    mode: 'production',
    performance: false,
    // Its minifier takes longer than all the other tests together.
    optimization: { minimize: false },
    ...config,
  });
  const stats = await promisify(compiler.run.bind(compiler))();
  expect(stats?.toJson('errors-warnings')).toMatchObject({ errors: [], warnings: [] });
}
