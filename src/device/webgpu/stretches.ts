/** The stretches of one shared buffer that are in use, in words. Allocation is first fit. */
export class Stretches {
  /** In order of their starts. */
  private readonly taken: { readonly start: number; readonly end: number }[] = [];
  used = 0;

  constructor(private readonly limit: number) {}

  /** The start of a new stretch, if one fits within the limit. */
  take(length: number): number | undefined {
    const { taken } = this;
    let [at, start] = [0, 0];
    while (at < taken.length && taken[at].start - start < length) start = taken[at++].end;
    if (start + length > this.limit) return undefined;
    taken.splice(at, 0, { start, end: start + length });
    this.used += length;
    return start;
  }

  free(start: number): void {
    const at = this.taken.findIndex((stretch) => stretch.start === start);
    this.used -= this.taken.splice(at, 1)[0].end - start;
  }
}
