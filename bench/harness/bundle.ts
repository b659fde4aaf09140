import { rmSync } from 'node:fs';
import { buildSync } from 'esbuild';

const bundles = new Map<string, string>();

process.on('exit', () => {
  for (const file of bundles.values()) rmSync(file, { force: true });
});

/** Runs a script bundled. Under tsx a process takes seconds to start, and pays to name every closure. */
export function nodeCommand(script: string): string[] {
  const outfile = bundles.get(script) ?? `.cache/script-${process.pid}-${bundles.size}.mjs`;
  if (!bundles.has(script)) {
    buildSync({
      entryPoints: [script],
      outfile,
      bundle: true,
      packages: 'external',
      // Its sources import each other without extensions, which Node refuses.
      alias: { fmin: './node_modules/fmin' },
      platform: 'node',
      format: 'esm',
    });
    bundles.set(script, outfile);
  }
  return [process.execPath, '--expose-gc', outfile];
}
