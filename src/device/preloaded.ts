// Outside browsers size does not matter, so a synchronous call never has to do without its kernels.
// The `browser` field of package.json puts preloaded-browser.ts in this module's place.
import { tuning as tensorflow } from './tensorflow/tuning.js';
import type { Tuning } from './tuning.js';
import { tuning as wasm } from './wasm/tuning.js';
import { tuning as webgl } from './webgl/tuning.js';
import { tuning as webgpu } from './webgpu/tuning.js';

export const PRELOADED: Readonly<Record<string, Tuning>> = { tensorflow, wasm, webgl, webgpu };
