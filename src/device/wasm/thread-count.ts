/** More threads than this only compete for the memory bus. */
const MAX_THREADS = 4;

/** How many threads the kernels may use: one outside Node, and at most `TFJS_CG_THREADS`. */
export function allowedThreads(): number {
  // Not an import, which bundlers would follow.
  const os = globalThis.process?.getBuiltinModule?.('node:os');
  if (!os) return 1;
  const setting = process.env.TFJS_CG_THREADS || String(MAX_THREADS);
  if (!/^\d+$/.test(setting)) {
    throw new RangeError(
      `TFJS_CG_THREADS must be a whole number, but is '${setting}'. Unset it, or use 1 for no workers.`,
    );
  }
  return Math.max(1, Math.min(Number(setting), os.availableParallelism(), MAX_THREADS));
}
