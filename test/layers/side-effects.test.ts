import * as tf from '@tensorflow/tfjs';
import { describe, expect, it } from 'vitest';
import { HeldAssignments, withSeed } from '../../src/layers/side-effects.js';
import { owned, useWasmWithoutLeaks, vector } from '../fixtures/tensors.js';

useWasmWithoutLeaks();

const fail = () => {
  throw new Error('failed');
};

describe('withSeed', () => {
  it.each([
    ['dropout', () => tf.dropout(tf.ones([64]), 0.5)],
    ['normal noise', () => tf.randomNormal([8])],
  ])('fixes the draws of %s', (_, draw) => {
    const drawn = (seed) => withSeed(seed, () => tf.tidy(() => draw().arraySync()));
    expect(drawn(0)).toEqual(drawn(0));
    expect(drawn(0).value).not.toEqual(drawn(1).value);
    expect(drawn(0).isRandom).toBe(true);
  });

  it('tells when nothing was drawn, and puts Math.random back after a throw', () => {
    const { random } = Math;
    expect(withSeed(1, () => 7)).toEqual({ value: 7, isRandom: false });
    expect(() => withSeed(1, fail)).toThrow('failed');
    expect(Math.random).toBe(random);
  });
});

describe('HeldAssignments', () => {
  function holding(variable, ...values) {
    const held = owned(new HeldAssignments());
    for (const value of values)
      held.hold(() => tf.tidy(() => variable.assign(tf.tensor1d([value]))));
    return held;
  }
  const variable = () => owned(tf.variable(vector([1])));

  it('makes the last assignment when told to, and once', () => {
    const v = variable();
    const held = holding(v, 2, 3);
    expect(v.arraySync()).toEqual([1]);
    held.apply();
    expect(v.arraySync()).toEqual([3]);
    expect(held.isEmpty).toBe(true);
  });

  it('lets assignments through again after a throw', () => {
    const v = variable();
    expect(() => holding(v).hold(fail)).toThrow('failed');
    v.assign(vector([5]));
    expect(v.arraySync()).toEqual([5]);
  });

  it('blends into a weighted mean', () => {
    const v = variable();
    const mean = holding(v);
    mean.blend(holding(v, 2), 1);
    mean.blend(holding(v, 10), 1 / 4);
    mean.apply();
    expect(v.arraySync()).toEqual([4]);
  });
});
