/** A typed array that doubles as values are added. */
export class Growing<T extends Float64Array | Int32Array> {
  length = 0;
  private array: T;

  constructor(private readonly create: new (length: number) => T) {
    this.array = new create(8);
  }

  push(value: number): void {
    if (this.length === this.array.length) {
      const larger = new this.create(2 * this.length);
      larger.set(this.array);
      this.array = larger;
    }
    this.array[this.length++] = value;
  }

  at(index: number): number {
    return this.array[index];
  }

  /** The values, in an array of their own length. */
  trimmed(): T {
    if (this.length < this.array.length) this.array = this.array.slice(0, this.length) as T;
    return this.array;
  }
}
