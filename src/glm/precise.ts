// X for work in float64 on the host, whatever device a fit was asked to use.
import type { PreciseMatrix } from '../device/contract.js';
import { heapDevice } from '../device/float64/heap-device.js';
import { storeRows } from '../device/float64/heap-matrix.js';
import { float64Device } from '../device/float64/index.js';
import { float64Matrix } from '../device/float64/matrix.js';
import type { Rows } from '../device/rows.js';
import { hostRuntime } from '../device/wasm/host-runtime.js';
import type { Design, Response } from './data.js';
import { SMALL } from './plan.js';
import type { PlannedFit } from './request.js';

/** The design owns it. A small X goes without WebAssembly, and so without `store`, unless that is needed. */
export async function preciseMatrix<V>(
  design: Design<V>,
  needsStore = false,
): Promise<PreciseMatrix<unknown>> {
  const resident = design.rows * design.columns > SMALL && design.inFloat64?.();
  if (resident) return resident;
  const X = await design.host();
  const isStored = needsStore || X.values.length > SMALL;
  return design.cached(isStored ? 'precise' : 'plain', (): PreciseMatrix<unknown> => {
    const runtime = isStored && hostRuntime<Record<'preciseProduct' | 'halfGram', unknown>>();
    return runtime ? storeRows(heapDevice(runtime), X) : plainMatrix(X);
  });
}

/** X on the host, with no copy where the device's memory can be read. A view lasts until the next allocation. */
export async function borrowRows<V>(design: Design<V>): Promise<() => Rows> {
  const resident = design.inFloat64?.();
  if (resident) return () => resident.view();
  const X = await design.host();
  return () => X;
}

function plainMatrix(X: Rows): PreciseMatrix<Float64Array> {
  return {
    ...float64Matrix(X),
    device: float64Device,
    view: () => X,
    entries: (vector) => vector.slice(),
    product(operand, { width = 1, isTransposed, isSquared } = {}) {
      const values = isSquared ? Float64Array.from(X.values, (value) => value * value) : X.values;
      const matrix = float64Matrix({ ...X, values });
      return matrix[isTransposed ? 'multiplyTransposed' : 'multiply'](
        new Float64Array(operand),
        width,
      );
    },
  };
}

/** The same fit in float64, for a built-in loss. */
export async function onHost<V>(planned: PlannedFit<V>): Promise<PlannedFit<unknown>> {
  const X = await preciseMatrix(planned.design);
  return {
    ...planned,
    device: X.device,
    design: { ...planned.design, matrix: () => X },
    response: planned.response as Response<unknown>,
    precondition: undefined,
  };
}
