import * as tf from '@tensorflow/tfjs';
import type { Csr, Matrix } from '../contract.js';
import type { Address } from './routines.js';
import type { Runtime } from './runtime.js';
import { layOutPanel, PANEL_ROWS, type Panel } from './sparse-layout.js';

function disposePanels(panels: readonly Panel[]): void {
  for (const { storage } of panels) storage.dispose();
}

function storePanels(runtime: Runtime, csr: Csr): Panel[] {
  const panels: Panel[] = [];
  try {
    for (let firstRow = 0; firstRow < csr.rows; firstRow += PANEL_ROWS) {
      const panel = layOutPanel(runtime, csr, firstRow);
      tf.keep(panel.storage);
      panels.push(panel);
    }
  } catch (error) {
    disposePanels(panels);
    throw error;
  }
  return panels;
}

export function sparseMatrix(runtime: Runtime, csr: Csr): Matrix<tf.Tensor> {
  const { heap, routines } = runtime;
  const { rows, columns } = csr;
  const panels = storePanels(runtime, csr);

  function tilesOf({ storage, parts }: Panel): Address[][] {
    const address = heap.addressOf(storage);
    return parts.map(([start, end]) => [address + start, address + end]);
  }

  function multiply(w: tf.Tensor, width: number): tf.Tensor {
    const weights = heap.addressOf(w, columns * width);
    return heap.vector(rows * width, (out) => {
      for (const panel of panels) {
        const parts = tilesOf(panel);
        const length = panel.rows * width;
        // Each part sums into rows of its own, since the parts may run at once.
        heap.withScratch(parts.length * length * 8, (totals) => {
          const tasks = parts.map((tiles, index) => [
            ...tiles,
            panel.rows,
            weights,
            width,
            totals + index * length * 8,
          ]);
          runtime.parallelFor('tilesMultiply', tasks);
          routines.addParts(totals, parts.length, length, out + panel.firstRow * width * 4);
        });
      }
    });
  }

  function multiplyTransposed(r: tf.Tensor, width: number): tf.Tensor {
    const factors = heap.addressOf(r, rows * width);
    const length = columns * width;
    const gather = (target: Address, addsToTotals: boolean): void => {
      routines.clear(target, length * (addsToTotals ? 8 : 4));
      for (const panel of panels) {
        const operands = [factors + panel.firstRow * width * 4, width, target, +addsToTotals];
        const tasks = tilesOf(panel).map((tiles) => [...tiles, ...operands]);
        runtime.parallelFor('tilesMultiplyTransposed', tasks);
      }
    };
    return heap.vector(length, (out) => {
      if (panels.length === 1) return gather(out, false);
      heap.withScratch(length * 8, (totals) => {
        gather(totals, true);
        routines.narrow(totals, length, out);
      });
    });
  }

  return {
    rows,
    columns,
    multiply,
    multiplyTransposed,
    dispose: () => disposePanels(panels),
  };
}
