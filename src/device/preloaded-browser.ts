// What a browser bundler takes for preloaded.ts: a page fetches only the kernels that it uses.
import type { Tuning } from './tuning.js';

export const PRELOADED: Readonly<Record<string, Tuning>> = {};
