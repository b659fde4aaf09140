// Embeds the wasm backend's binary in a module, since bundlers do not carry the file to a page.
// It must match the backend's JavaScript, which is why package.json pins that exact version.
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { embeddedBinary } from './embedded-binary.mjs';

const source = '@tensorflow/tfjs-backend-wasm/dist/tfjs-backend-wasm-simd.wasm';
const binary = readFileSync(createRequire(import.meta.url).resolve(source));
// The memory section's id, its length in bytes, and its count of memories.
const memorySection = [5, 7, 1];

writeFileSync(
  new URL('../src/device/wasm/tfjs-wasm.generated.ts', import.meta.url),
  `/*! ${source}. Copyright Google LLC, Apache-2.0. */\n` +
    embeddedBinary('TFJS_WASM', binary, memorySection),
);
