type Numbers = Float64Array | Float32Array | Int32Array | Int8Array;

interface NumbersType<T> {
  new (buffer: ArrayBuffer): T;
  readonly BYTES_PER_ELEMENT: number;
}

/** Node 20 has these, and the types of our language target do not. */
type Resizable = ArrayBuffer & { resize?(bytes: number): void; readonly resizable?: boolean };
const Resizable: new (bytes: number, options?: { maxByteLength: number }) => Resizable =
  ArrayBuffer;

const FIRST_PIECE = 8;
const LARGEST_PIECE = 2 ** 22;
/** A piece of this size gives its memory back as soon as it is copied, not at the next collection. */
const RELEASED_BYTES = 2 ** 18;

/** An array of unknown length. It is kept in pieces, so that it never needs its memory twice. */
export class Growing<T extends Numbers> {
  length = 0;
  private pieces: T[] = [];
  private last: T;
  private room = 0;
  private used = 0;

  constructor(private readonly type: NumbersType<T>) {
    this.last = this.addPiece();
  }

  push(value: number): void {
    if (this.used === this.room) this.last = this.addPiece();
    this.last[this.used++] = value;
    this.length++;
  }

  append(values: Numbers): void {
    for (let from = 0; from < values.length; ) {
      if (this.used === this.room) this.last = this.addPiece();
      const part = values.subarray(from, from + this.room - this.used);
      this.last.set(part, this.used);
      this.used += part.length;
      from += part.length;
    }
    this.length += values.length;
  }

  at(index: number): number {
    let rest = index;
    let piece = 0;
    while (rest >= this.pieces[piece].length) rest -= this.pieces[piece++].length;
    return this.pieces[piece][rest];
  }

  /** Moves the values into one array of their own length. Nothing may be added afterwards. */
  take(): T {
    const whole = new this.type(new ArrayBuffer(this.length * this.type.BYTES_PER_ELEMENT));
    let at = 0;
    for (const piece of this.pieces) {
      whole.set(piece.subarray(0, this.length - at), at);
      at += piece.length;
      const buffer = piece.buffer as Resizable;
      if (buffer.resizable) buffer.resize?.(0);
    }
    this.pieces = [];
    this.last = whole;
    return whole;
  }

  private addPiece(): T {
    this.room = Math.min(Math.max(FIRST_PIECE, 2 * this.room), LARGEST_PIECE);
    this.used = 0;
    const bytes = this.room * this.type.BYTES_PER_ELEMENT;
    const options = bytes >= RELEASED_BYTES ? { maxByteLength: bytes } : undefined;
    const piece = new this.type(new Resizable(bytes, options));
    this.pieces.push(piece);
    return piece;
  }
}
