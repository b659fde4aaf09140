import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'esbuild';
import { beforeAll, describe, expect, inject, it } from 'vitest';
import { IMPLEMENTATIONS, launch, MPICH } from '../mpi/support.js';
import { CHECKOUT, likeEarlyNode, run } from './consumer.js';

const plain = inject('consumers').tarball;
const installed = join(plain, 'node_modules/tfjs-cg');

const use = `mpi.connect().then(async (cluster) => {
  const isSame = cluster === await (await import('tfjs-cg/mpi')).connect();
  console.log([Object.keys(mpi), cluster.rank, cluster.size, isSame, typeof globalThis._tfengine].join(' '));
  await cluster.close();
});`;
// With the flag, the last program holds both builds.
const PROGRAMS = [['mpi.mjs'], ['mpi.cjs'], [...likeEarlyNode, 'mpi.cjs']];

function writePrograms(folder: string) {
  writeFileSync(join(folder, 'mpi.mjs'), `import * as mpi from 'tfjs-cg/mpi'; ${use}`);
  writeFileSync(join(folder, 'mpi.cjs'), `const mpi = require('tfjs-cg/mpi'); ${use}`);
}

describe('without koffi', () => {
  beforeAll(() => writePrograms(plain));

  it.each(PROGRAMS)('is a cluster of one by %s, and loads no tfjs', (...args) => {
    expect(existsSync(join(plain, 'node_modules/koffi'))).toBe(false);
    expect(run(plain, process.execPath, ...args)).toBe('connect 0 1 true undefined');
  });

  it.each(PROGRAMS)('asks for it under a launcher by %s', async (...args) => {
    const { code, stderr } = await launch(MPICH, 2, args, { cwd: plain });
    expect(code).toBeGreaterThan(0);
    expect(stderr).toContain('npm install koffi');
  });

  it('has no mention of it in a bundle for browsers', async () => {
    const { outputFiles } = await build({
      stdin: { contents: "export * from 'tfjs-cg';", resolveDir: plain },
      bundle: true,
      format: 'esm',
      external: ['@tensorflow/*'],
      write: false,
    });
    const shipped = ['min', 'esm.min'].map((kind) =>
      readFileSync(join(installed, `dist/tfjs-cg.${kind}.js`), 'utf8'),
    );
    for (const text of [outputFiles[0].text, ...shipped]) {
      expect(text.includes('fitLinear')).toBe(true);
      expect(text.match(/koffi|MPI_Allreduce/)).toBeNull();
    }
  });
});

describe('with the oldest koffi that it allows', () => {
  const folder = join(plain, '../with-koffi');

  beforeAll(() => {
    const { peerDependencies } = JSON.parse(readFileSync(join(CHECKOUT, 'package.json'), 'utf8'));
    mkdirSync(folder);
    writeFileSync(join(folder, 'package.json'), '{ "private": true }');
    const koffi = `koffi@${peerDependencies.koffi.replace('^', '')}`;
    run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', koffi);
    cpSync(installed, join(folder, 'node_modules/tfjs-cg'), { recursive: true });
    writePrograms(folder);
  });

  it.each(IMPLEMENTATIONS)('connects under $name, by import and by require', async (mpi) => {
    for (const args of PROGRAMS) {
      const { code, stdout, stderr } = await launch(mpi, 2, args, { cwd: folder });
      expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
      expect(stdout.trim().split('\n').sort()).toEqual(
        [0, 1].map((rank) => `connect ${rank} 2 true undefined`),
      );
    }
  });
});
