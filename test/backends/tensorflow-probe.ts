// A user's program: node probe.mjs BACKEND [PACKAGE_IMPORTED_FIRST]. Prints what it saw as JSON.
import { createRequire } from 'node:module';
import util from 'node:util';
import * as tf from '@tensorflow/tfjs';
import { fitLinear, minimize, selectBackend } from '../../src/index.js';

const [name, importedFirst] = process.argv.slice(2);
const hadUtilChecks = 'isNullOrUndefined' in util;
let devicesAtLoad: string | undefined;
const { dlopen } = process;
process.dlopen = (...args) => {
  devicesAtLoad = process.env.CUDA_VISIBLE_DEVICES;
  dlopen(...args);
};
await tf.setBackend('cpu');
if (importedFirst) await import(importedFirst);

const selection = await selectBackend(name || undefined).catch(({ message }) => ({ message }));
const model = await fitLinear([[0], [1], [2]], [1, 3, 5], { precision: 'float32' });
const { x } = await minimize((x) => tf.concat([x, x]).sub(4).square().sum(), tf.zeros([1]));

const report = {
  selection,
  hadUtilChecks,
  backend: tf.getBackend(),
  answers: [...model.predict([[10]]).dataSync(), ...x.dataSync()],
  isGpuPackage: (tf.backend() as { isGPUPackage?: boolean }).isGPUPackage,
  packagesLoaded: Object.keys(createRequire(import.meta.url).cache).filter((path) =>
    /tfjs-node(-gpu)?\/dist\/index\.js$/.test(path),
  ).length,
  devices: { atLoad: devicesAtLoad, after: process.env.CUDA_VISIBLE_DEVICES ?? null },
  tf32: process.env.NVIDIA_TF32_OVERRIDE,
};
console.log(JSON.stringify(report));
