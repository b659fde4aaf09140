/** Room for the numbers, axes, shapes and paddings of a few runs. */
export const MAX_CONSTANTS = 512;

/** Small tensors that recur, by their ids. Uploading one again would wait for a GPU's queue. */
export class Constants {
  /** The most recently used last. */
  private readonly ids = new Map<string, number>();

  constructor(private readonly free: (id: number) => void) {}

  get size(): number {
    return this.ids.size;
  }

  /** Valid until the next `trim`. */
  get(key: string, make: () => number): number {
    const id = this.ids.get(key) ?? make();
    this.ids.delete(key);
    this.ids.set(key, id);
    return id;
  }

  trim(): void {
    if (this.ids.size <= MAX_CONSTANTS) return;
    for (const [key, id] of [...this.ids].slice(0, -MAX_CONSTANTS)) {
      this.ids.delete(key);
      this.free(id);
    }
  }
}
