import * as tf from '@tensorflow/tfjs';
import type { Csr, Matrix } from '../contract.js';
import type { Heap } from './heap.js';
import type { Address, Routines } from './routines.js';
import { layOutPanels, PANEL_ROWS } from './sparse-layout.js';

interface Panel {
  readonly firstRow: number;
  readonly rows: number;
  /** The panel's bytes, held as a tensor so that `tf.memory()` counts them. */
  readonly storage: tf.Tensor;
}

function disposePanels(panels: readonly Panel[]): void {
  for (const { storage } of panels) storage.dispose();
}

function storePanels(heap: Heap, csr: Csr): Panel[] {
  const panels: Panel[] = [];
  try {
    for (const { firstRow, rows, bytes, write } of layOutPanels(csr)) {
      const fill = (address: Address): void =>
        write(new DataView(heap.memory.buffer, address, bytes));
      const storage = tf.keep(heap.vector(Math.ceil(bytes / 4), fill));
      panels.push({ firstRow, rows, storage });
    }
  } catch (error) {
    disposePanels(panels);
    throw error;
  }
  return panels;
}

export function sparseMatrix(heap: Heap, routines: Routines, csr: Csr): Matrix<tf.Tensor> {
  const { rows, columns } = csr;
  const panels = storePanels(heap, csr);
  const addressOf = ({ storage }: Panel): Address => heap.addressOf(storage, storage.size);

  function multiply(w: tf.Tensor, width: number): tf.Tensor {
    const weights = heap.addressOf(w, columns * width);
    return heap.vector(rows * width, (out) =>
      heap.withScratch(Math.min(rows, PANEL_ROWS) * width * 8, (scratch) => {
        for (const panel of panels) {
          const part = out + panel.firstRow * width * 4;
          routines.panelMultiply(addressOf(panel), panel.rows, weights, width, scratch, part);
        }
      }),
    );
  }

  function multiplyTransposed(r: tf.Tensor, width: number): tf.Tensor {
    const factors = heap.addressOf(r, rows * width);
    const length = columns * width;
    return heap.vector(length, (out) => {
      if (panels.length === 1) {
        heap.clear(out, length * 4);
        routines.panelMultiplyTransposed(addressOf(panels[0]), factors, width, out, false);
        return;
      }
      heap.withScratch(length * 8, (totals) => {
        heap.clear(totals, length * 8);
        for (const panel of panels) {
          const part = factors + panel.firstRow * width * 4;
          routines.panelMultiplyTransposed(addressOf(panel), part, width, totals, true);
        }
        routines.narrow(totals, length, out);
      });
    });
  }

  return { rows, columns, multiply, multiplyTransposed, dispose: () => disposePanels(panels) };
}
