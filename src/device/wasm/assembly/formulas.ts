// One pass of a formula over a matrix, with operands that may repeat along rows or columns.
import { Formula } from '../formula';
import { loadLanes, storeLanes } from './lanes';
import { exp, log, sigmoid, tanh } from './transcendental';

/** 1 above zero, NaN at NaN, and otherwise 0. */
function unitStep(x: v128): v128 {
  return v128.or(v128.and(f32x4.splat(1), f32x4.gt(x, f32x4.splat(0))), f32x4.ne(x, x));
}

function evaluate(formula: Formula, a: v128, b: v128): v128 {
  const one = f32x4.splat(1);
  if (formula === Formula.Add) return f32x4.add(a, b);
  if (formula === Formula.Subtract) return f32x4.sub(a, b);
  if (formula === Formula.Multiply) return f32x4.mul(a, b);
  if (formula === Formula.Divide) return f32x4.div(a, b);
  if (formula === Formula.Negate) return f32x4.neg(a);
  if (formula === Formula.Square) return f32x4.mul(a, a);
  if (formula === Formula.Sqrt) return f32x4.sqrt(a);
  if (formula === Formula.Relu) return f32x4.pmax(a, f32x4.splat(0));
  if (formula === Formula.Exp) return exp(a);
  if (formula === Formula.Log) return log(a);
  if (formula === Formula.Tanh) return tanh(a);
  if (formula === Formula.Sigmoid) return sigmoid(a);
  if (formula === Formula.SquareGradient) return f32x4.mul(a, f32x4.add(b, b));
  if (formula === Formula.SqrtGradient)
    return f32x4.div(a, f32x4.mul(f32x4.sqrt(b), f32x4.splat(2)));
  if (formula === Formula.ReluGradient) return f32x4.mul(a, unitStep(b));
  if (formula === Formula.TanhGradient) return f32x4.mul(a, f32x4.sub(one, f32x4.mul(b, b)));
  return f32x4.mul(a, f32x4.mul(b, f32x4.sub(one, b)));
}

/** An operand that repeats along a row stays where it is, and is read into every lane. */
function loadOperand(address: usize, step: usize, offset: usize): v128 {
  return step === 0 ? v128.load32_splat(address) : v128.load(address + offset);
}

function fourEntries(
  formula: Formula,
  a: usize,
  da: usize,
  b: usize,
  db: usize,
  out: usize,
  at: usize,
): void {
  v128.store(out + at, evaluate(formula, loadOperand(a, da, at), loadOperand(b, db, at)));
}

/** Sixteen entries a turn, since a turn of a loop costs more than cheap arithmetic does. */
function unrolled(
  formula: Formula,
  a: usize,
  da: usize,
  b: usize,
  db: usize,
  bytes: usize,
  out: usize,
): void {
  for (let at: usize = 0; at < bytes; at += 64) {
    fourEntries(formula, a, da, b, db, out, at);
    fourEntries(formula, a, da, b, db, out, at + 16);
    fourEntries(formula, a, da, b, db, out, at + 32);
    fourEntries(formula, a, da, b, db, out, at + 48);
  }
}

function row(
  formula: Formula,
  a: usize,
  da: usize,
  b: usize,
  db: usize,
  n: usize,
  out: usize,
): void {
  let at: usize = 0;
  if (formula < Formula.Exp || formula > Formula.Sigmoid) {
    at = (n * 4) & ~63;
    if (da === 0) unrolled(formula, a, 0, b, db, at, out);
    else if (db === 0) unrolled(formula, a, 1, b, 0, at, out);
    else unrolled(formula, a, 1, b, 1, at, out);
  }
  for (; at + 16 <= n * 4; at += 16) fourEntries(formula, a, da, b, db, out, at);
  for (; at < n * 4; at += 4) {
    const value = evaluate(formula, v128.load32_splat(a + at * da), v128.load32_splat(b + at * db));
    storeLanes(out + at, value, 1);
  }
}

/** Strides count floats. Those along a row, `da` and `db`, are 0 or 1. */
export function applyFormula(
  formula: Formula,
  a: usize,
  aRowStride: usize,
  da: usize,
  b: usize,
  bRowStride: usize,
  db: usize,
  rows: usize,
  n: usize,
  out: usize,
): void {
  for (let i: usize = 0; i < rows; i++) {
    // Each constant gets a loop of its own.
    if (formula === Formula.Add) row(Formula.Add, a, da, b, db, n, out);
    else if (formula === Formula.Subtract) row(Formula.Subtract, a, da, b, db, n, out);
    else if (formula === Formula.Multiply) row(Formula.Multiply, a, da, b, db, n, out);
    else if (formula === Formula.Divide) row(Formula.Divide, a, da, b, db, n, out);
    else if (formula === Formula.Negate) row(Formula.Negate, a, da, b, db, n, out);
    else if (formula === Formula.Square) row(Formula.Square, a, da, b, db, n, out);
    else if (formula === Formula.Sqrt) row(Formula.Sqrt, a, da, b, db, n, out);
    else if (formula === Formula.Relu) row(Formula.Relu, a, da, b, db, n, out);
    else if (formula === Formula.Exp) row(Formula.Exp, a, da, b, db, n, out);
    else if (formula === Formula.Log) row(Formula.Log, a, da, b, db, n, out);
    else if (formula === Formula.Tanh) row(Formula.Tanh, a, da, b, db, n, out);
    else if (formula === Formula.Sigmoid) row(Formula.Sigmoid, a, da, b, db, n, out);
    else if (formula === Formula.SquareGradient) row(Formula.SquareGradient, a, da, b, db, n, out);
    else if (formula === Formula.SqrtGradient) row(Formula.SqrtGradient, a, da, b, db, n, out);
    else if (formula === Formula.ReluGradient) row(Formula.ReluGradient, a, da, b, db, n, out);
    else if (formula === Formula.TanhGradient) row(Formula.TanhGradient, a, da, b, db, n, out);
    else row(Formula.SigmoidGradient, a, da, b, db, n, out);
    a += aRowStride * 4;
    b += bRowStride * 4;
    out += n * 4;
  }
}

/** The upstream gradient where low ≤ x ≤ high, and zero elsewhere. */
export function clipGradient(
  upstream: usize,
  x: usize,
  length: usize,
  low: f32,
  high: f32,
  out: usize,
): void {
  for (let at: usize = 0; at < length * 4; ) {
    const lanes: usize = at + 16 <= length * 4 ? 4 : 1;
    const value = loadLanes(x + at, lanes);
    const isInside = v128.and(
      f32x4.ge(value, f32x4.splat(low)),
      f32x4.le(value, f32x4.splat(high)),
    );
    storeLanes(out + at, v128.and(loadLanes(upstream + at, lanes), isInside), lanes);
    at += lanes * 4;
  }
}
