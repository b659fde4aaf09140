/** The powers of ten that float64 holds exactly. */
const POWERS = Array.from({ length: 23 }, (_, exponent) => Number(`1e${exponent}`));

/** The number with the fewest decimal digits that rounds to this finite float32 value. */
export function shortestFloat32(value: number): number {
  if (value === 0) return 0;
  const places = 5 - Math.floor(Math.log10(Math.abs(value)));
  // Any shorter form shows at six digits, with trailing zeros. This way makes no strings.
  for (let place = places; place >= 0 && place < POWERS.length; place++) {
    const rounded = Math.round(value * POWERS[place]) / POWERS[place];
    if (Math.fround(rounded) === value) return rounded;
  }
  for (let digits = 1; digits <= 9; digits++) {
    const rounded = Number(value.toPrecision(digits));
    if (Math.fround(rounded) === value) return rounded;
  }
  return value;
}
