// Fuel economy of cars of 1970 to 1982, known as Auto MPG. The table is from the StatLib Datasets
// Archive (http://lib.stat.cmu.edu/datasets/), by way of the npm package vega-datasets.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import * as tf from '@tensorflow/tfjs';
import type { Samples, Split } from '../../examples/samples.js';

const MEASURES = ['Cylinders', 'Displacement', 'Horsepower', 'Weight_in_lbs', 'Acceleration'];
const ORIGINS = ['Europe', 'Japan'];

/** The measures, the year, and a flag for each origin but the USA. */
export const CAR_FEATURES = MEASURES.length + 1 + ORIGINS.length;

/** The features and then the miles per gallon of each of the 392 cars that lack no value. */
function readRows(): number[][] {
  const entry = createRequire(import.meta.url).resolve('vega-datasets');
  const cars = JSON.parse(readFileSync(join(entry, '../../data/cars.json'), 'utf8'));
  return cars
    .map((car) => [
      ...MEASURES.map((measure) => car[measure]),
      Number.parseInt(car.Year, 10),
      ...ORIGINS.map((origin) => Number(car.Origin === origin)),
      car.Miles_per_Gallon,
    ])
    .filter((row) => !row.includes(null));
}

/** Holds out every fifth car. The training rows standardise every column, the target included. */
export function loadCars(): Split {
  const rows = readRows();
  return tf.tidy(() => {
    const train = tf.tensor2d(rows.filter((_, index) => index % 5 !== 0));
    const heldOut = tf.tensor2d(rows.filter((_, index) => index % 5 === 0));
    const { mean, variance } = tf.moments(train, 0);
    function standardised(table: tf.Tensor2D): Samples {
      const scaled = table.sub(mean).div(variance.sqrt());
      const [xs, ys] = tf.split<tf.Tensor2D>(scaled, [CAR_FEATURES, 1], 1);
      return { xs, ys };
    }
    return { train: standardised(train), heldOut: standardised(heldOut) };
  });
}
