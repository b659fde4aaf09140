import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vite';

const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

export default defineConfig({
  root: here('.'),
  // The checkout's source stands in for the installed package.
  resolve: { alias: { 'tfjs-cg': here('../../src/index.ts') } },
  server: { host: '127.0.0.1' },
  worker: { format: 'es' },
  // Or else vite meets the worker's imports during the first run, and reloads the page.
  optimizeDeps: { entries: ['index.html', 'trainer.ts'] },
});
