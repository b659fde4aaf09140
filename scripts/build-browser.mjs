// Bundles dist/esm for pages that have no bundler: one file for a script tag, one for an import map.
// Each holds the wasm and webgpu backends, and takes tfjs from the page, which must have only one.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { build } from 'esbuild';

const { name, version, license } = JSON.parse(readFileSync('package.json', 'utf8'));
const TFJS = /^@tensorflow\/tfjs(-core)?$/;

/** Where the backends' own script tags put them. A second copy would replace the first one's kernels. */
const OWN_BACKENDS = {
  '@tensorflow/tfjs-backend-wasm': 'tf.wasm',
  '@tensorflow/tfjs-backend-webgpu': 'tf.WebGPUBackend && tf',
};

const globalTfjs = `
  if (!globalThis.tf?.layers) {
    throw new Error('${name} needs TensorFlow.js. Put the script tag of tf.min.js before its own.');
  }
  export const { ${Object.keys(createRequire(import.meta.url)('@tensorflow/tfjs'))} } = globalThis.tf;`;

const fromGlobal = {
  name: 'tfjs from the global tf',
  setup(bundler) {
    const namespace = 'global';
    bundler.onResolve({ filter: TFJS }, () => ({ path: 'tf', namespace }));
    bundler.onResolve({ filter: /^@tensorflow/, namespace: 'file' }, ({ path }) =>
      path in OWN_BACKENDS ? { path, namespace } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace }, ({ path }) => ({
      resolveDir: process.cwd(),
      contents:
        path === 'tf'
          ? globalTfjs
          : `module.exports = ${OWN_BACKENDS[path]} || require('${path}');`,
    }));
  },
};

const fromImportMap = {
  name: 'tfjs from the import map',
  setup(bundler) {
    bundler.onResolve({ filter: TFJS }, () => ({ path: '@tensorflow/tfjs', external: true }));
  },
};

// Nothing is gained by starting our kernels late when they are in the file already.
const preloading = {
  name: 'all kernels from the start',
  setup(bundler) {
    bundler.onLoad({ filter: /preloaded-browser\.js$/ }, ({ path }) => ({
      contents: readFileSync(path.replace(/-browser\.js$/, '.js')),
    }));
  },
};

const bundle = (outfile, tfjs, options) =>
  build({
    entryPoints: ['dist/esm/index.js'],
    outfile,
    bundle: true,
    minify: true,
    target: 'es2022',
    legalComments: 'none',
    banner: {
      js: `/*! ${name} ${version}, ${license}. Holds backends of TensorFlow.js: Copyright Google LLC, Apache-2.0. */`,
    },
    plugins: [tfjs, preloading],
    ...options,
  });

await Promise.all([
  bundle(`dist/${name}.min.js`, fromGlobal, { format: 'iife', globalName: 'tfjsCg' }),
  bundle(`dist/${name}.esm.min.js`, fromImportMap, { format: 'esm' }),
]);
