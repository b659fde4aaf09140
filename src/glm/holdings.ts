import type { Device, Matrix } from '../device/contract.js';
import type { Floats, Rows } from '../device/rows.js';

/** What a piece of work has put on the device. */
export class Holdings<V> {
  private readonly releases: (() => void)[] = [];

  private constructor(readonly device: Device<V>) {}

  /** Frees all that the work puts on the device, however it ends. */
  static async during<V, T>(
    device: Device<V>,
    work: (holdings: Holdings<V>) => Promise<T>,
  ): Promise<T> {
    const holdings = new Holdings(device);
    try {
      return await work(holdings);
    } finally {
      for (const release of holdings.releases) release();
    }
  }

  own(vector: V): V {
    this.releases.push(() => this.device.dispose(vector));
    return vector;
  }

  vector(values: Floats): V {
    return this.own(this.device.upload(values));
  }

  matrix(X: Rows): Matrix<V> {
    const matrix = this.device.matrix(X);
    this.releases.push(() => matrix.dispose());
    return matrix;
  }
}
