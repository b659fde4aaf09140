// The page's side of page.ts.
import { meter as webgl } from '../../bench/device/backends/meters/webgl.js';
import { meter as webgpu } from '../../bench/device/backends/meters/webgpu.js';
import { backendCases } from './cases.js';

export { selectBackend } from 'tfjs-cg';

export function runCase(backend: string, index: number) {
  return backendCases[index].run({ webgl, webgpu }[backend]);
}
