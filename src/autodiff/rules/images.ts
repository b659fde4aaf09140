// Resampling of images, as gathers of the neighbouring pixels.
import * as tf from '@tensorflow/tfjs';
import { untaped } from '../../device/untaped.js';
import { byGathering } from './indexed.js';
import type { Composite, Composites } from './rule.js';

/** Resizes one axis, given the place in it of each new pixel's centre. */
type Resampler = (
  images: tf.Tensor,
  axis: number,
  sources: number[],
  attrs: Record<string, boolean>,
) => tf.Tensor;

const resize =
  (resample: Resampler): Composite =>
  ({ images }, attrs) =>
    (attrs.size as number[]).reduce((part, length, at) => {
      const ends = attrs.alignCorners && length > 1 ? 1 : 0;
      const ratio = (part.shape[at + 1] - ends) / (length - ends);
      const offset = attrs.halfPixelCenters ? 0.5 : 0;
      const sources = Array.from({ length }, (_, pixel) => ratio * (pixel + offset));
      return resample(part, at + 1, sources, attrs);
    }, images);

function pixelsAt(images: tf.Tensor, axis: number, places: number[]): tf.Tensor {
  const inside = places.map((place) => Math.min(Math.max(place, 0), images.shape[axis] - 1));
  return tf.gather(images, tf.tensor1d(inside, 'int32'), axis);
}

const mixed = (low: tf.Tensor, high: tf.Tensor, fraction: tf.Tensor): tf.Tensor =>
  tf.add(low, tf.mul(tf.sub(high, low), fraction));

const linear: Resampler = (images, axis, sources, { halfPixelCenters }) => {
  const places = sources.map((source) => (halfPixelCenters ? source - 0.5 : source));
  const fractions = places.map((place) => place - Math.floor(place));
  return mixed(
    pixelsAt(images, axis, places.map(Math.floor)),
    pixelsAt(images, axis, places.map(Math.ceil)),
    tf.tensor(fractions, axis === 1 ? [places.length, 1, 1] : [places.length, 1]),
  );
};

const nearest: Resampler = (images, axis, sources, { alignCorners }) =>
  pixelsAt(images, axis, sources.map(alignCorners ? Math.round : Math.floor));

const isWithin = (place: tf.Tensor, length: number): tf.Tensor =>
  tf.logicalAnd(tf.greaterEqual(place, 0), tf.lessEqual(place, length - 1));

/**
 * The images at real coordinates, with `fill` for a pixel outside. The image numbers, rows and
 * columns broadcast to [count, height, width, 1].
 */
function sampled(
  images: tf.Tensor,
  [numbers, rows, columns]: tf.Tensor[],
  isLinear: boolean,
  fill: number,
): tf.Tensor {
  const [, height, width, depth] = images.shape;
  const pixel = (row: tf.Tensor, column: tf.Tensor): tf.Tensor => {
    const isInside = tf.logicalAnd(isWithin(row, height), isWithin(column, width));
    const inImage = tf.where(isInside, tf.add(tf.mul(row, width), column), 0);
    const first = tf.mul(numbers, tf.scalar(height * width, 'int32'));
    const index = tf.squeeze(tf.add(first, tf.cast(inImage, 'int32')), [3]);
    return tf.where(isInside, tf.gather(tf.reshape(images, [-1, depth]), index), fill);
  };
  const rounded = (place: tf.Tensor): tf.Tensor => tf.floor(tf.add(place, 0.5));
  if (!isLinear) return pixel(rounded(rows), rounded(columns));
  const [top, left] = [tf.floor(rows), tf.floor(columns)];
  const across = (row: tf.Tensor): tf.Tensor =>
    mixed(pixel(row, left), pixel(row, tf.add(left, 1)), tf.sub(columns, left));
  return mixed(across(top), across(tf.add(top, 1)), tf.sub(rows, top));
}

/** A coordinate brought into an axis of this length, as each fill mode of `transform` does it. */
function folded(place: tf.Tensor, length: number, mode: string): tf.Tensor {
  if (mode === 'constant') return place;
  const clamped = (x: tf.Tensor): tf.Tensor => tf.clipByValue(x, 0, length - 1);
  if (mode === 'nearest' || length === 1) return clamped(place);
  if (mode === 'wrap') {
    const turns = tf.where(isWithin(place, length), 0, tf.floor(tf.div(place, length - 1)));
    return clamped(tf.sub(place, tf.mul(turns, length)));
  }
  const periodic = tf.mod(place, 2 * length);
  return clamped(tf.minimum(periodic, tf.sub(2 * length - 1, periodic)));
}

const rotation = byGathering('RotateWithOffset', ['image']);

export const IMAGE_COMPOSITES: Composites = {
  ResizeBilinear: resize(linear),
  ResizeNearestNeighbor: resize(nearest),
  RotateWithOffset: ({ image }, attrs, history) => {
    if (!history.isWatched(image)) return undefined;
    const rotated = (x: tf.Tensor, fill: number): tf.Tensor =>
      untaped(() => tf.image.rotateWithOffset(x as tf.Tensor4D, attrs.radians, fill, attrs.center));
    const isInside = tf.notEqual(rotated(tf.fill(image.shape, 1), 0), 0);
    const pixels = rotation({ image }, { ...attrs, fillValue: 0 }, history) as
      | tf.Tensor
      | undefined;
    return pixels && tf.where(isInside, pixels, rotated(tf.fill(image.shape, 0), attrs.fillValue));
  },
  CropAndResize: ({ image, boxes, boxInd }, { cropSize, method, extrapolationValue }, history) => {
    if (!history.isWatched(image) && !history.isWatched(boxes)) return undefined;
    const corners = tf.unstack(tf.reshape(boxes, [-1, 1, 1, 1, 4]), 4);
    const [rows, columns] = (cropSize as number[]).map((length, at) => {
      const steps = length > 1 ? tf.div(tf.range(0, length), length - 1) : tf.fill([1], 0.5);
      const fractions = tf.reshape(steps, at === 0 ? [length, 1, 1] : [length, 1]);
      return tf.mul(mixed(corners[at], corners[at + 2], fractions), image.shape[at + 1] - 1);
    });
    const [, height, width] = image.shape as number[];
    const numbers = tf.reshape(boxInd, [-1, 1, 1, 1]);
    return tf.where(
      tf.logicalAnd(isWithin(rows, height), isWithin(columns, width)),
      sampled(image, [numbers, rows, columns], method === 'bilinear', 0),
      extrapolationValue,
    );
  },
  Transform: ({ image, transforms }, attrs, history) => {
    if (!history.isWatched(image) && !history.isWatched(transforms)) return undefined;
    const [count, height, width] = image.shape;
    const [rows, columns] = attrs.outputShape ?? [height, width];
    const y = tf.reshape(tf.range(0, rows), [rows, 1, 1]);
    const x = tf.reshape(tf.range(0, columns), [columns, 1]);
    const t = tf.unstack(tf.reshape(transforms, [-1, 1, 1, 1, 8]), 4);
    const affine = (at: number): tf.Tensor =>
      tf.add(tf.add(tf.mul(t[at], x), tf.mul(t[at + 1], y)), t[at + 2] ?? 1);
    const coordinates = [
      tf.reshape(tf.range(0, count, 1, 'int32'), [count, 1, 1, 1]),
      folded(tf.div(affine(3), affine(6)), height, attrs.fillMode),
      folded(tf.div(affine(0), affine(6)), width, attrs.fillMode),
    ];
    return sampled(image, coordinates, attrs.interpolation === 'bilinear', attrs.fillValue);
  },
};
