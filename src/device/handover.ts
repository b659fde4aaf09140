// Hands a large fit to wasm where the active backend is slower.
import { activePlacement, type Placement } from './placement.js';
import { prefersWasm, warnOfSlowness } from './slow-backend.js';
import { HeapFullError } from './wasm/heap-full.js';

/** In additions for an evaluation. From here, a fit on the cpu backend takes longer than starting wasm. */
const LARGE_WORK = 2 ** 18;

export function suitsWasm(work: number): boolean {
  return work > LARGE_WORK && prefersWasm();
}

/**
 * Runs a fit whose evaluations each cost `work` additions. If wasm turns out too small for it, `solve`
 * is called again, for the active backend.
 */
export async function withPlacement<T>(
  work: number,
  solve: (placement: Placement) => Promise<T>,
): Promise<T> {
  const aside = suitsWasm(work) ? await wasmAside() : undefined;
  if (aside) {
    try {
      return await solve(aside);
    } catch (error) {
      if (!(error instanceof HeapFullError)) throw error;
      warnOfSlowness("it does not fit in wasm's 4 GiB", 'Make the problem smaller, or use a GPU.');
    } finally {
      aside.dispose();
    }
  }
  return solve(activePlacement());
}

async function wasmAside(): Promise<(Placement & { dispose(): void }) | undefined> {
  try {
    const { openAside } = await import('./aside.js');
    return await openAside();
  } catch (error) {
    warnOfSlowness(
      `wasm did not start (${(error as Error)?.message ?? error})`,
      'See the wasm section of docs/backends.md.',
    );
    return undefined;
  }
}
