import type * as tf from '@tensorflow/tfjs';
import { convolutionalNetwork } from '../../examples/convolutional-network.js';
import { sampleWave } from '../../examples/curve-data.js';
import { loadDigits } from '../../examples/digits-data.js';
import { denseNetwork } from '../../examples/network.js';
import {
  errorRate,
  rootMeanSquareError,
  type Samples,
  type Split,
} from '../../examples/samples.js';
import { readVega, splitSamples, splitTable } from './data.js';

export interface Task {
  readonly name: string;
  /** What is predicted, by which network. */
  readonly title: string;
  readonly loss: 'meanSquaredError' | 'categoricalCrossentropy';
  readonly errorName: string;
  error(model: tf.LayersModel, samples: Samples): Promise<number>;
  /** How many seeds are run. Each has its own split and starting weights. */
  readonly splits: number;
  /** Call it inside a `tidy`. */
  load(seed: number): Split;
  /** An uncompiled model whose weights depend on the seed alone. */
  buildModel(train: Samples, seed: number): tf.Sequential;
}

const REGRESSION = {
  loss: 'meanSquaredError',
  errorName: 'RMSE',
  error: rootMeanSquareError,
} as const;

const CLASSIFICATION = {
  loss: 'categoricalCrossentropy',
  errorName: '% wrong',
  error: async (model: tf.LayersModel, samples: Samples) => 100 * (await errorRate(model, samples)),
} as const;

function hiddenLayers(widths: number[], hidden: 'relu' | 'tanh'): Task['buildModel'] {
  return ({ xs, ys }, seed) => {
    const output = ys.shape[1] > 1 ? 'softmax' : 'linear';
    return denseNetwork([xs.shape[1], ...widths, ys.shape[1]], { hidden, output }, seed);
  };
}

function splitDigits(seed: number): Split {
  const { train, heldOut } = loadDigits();
  const all = { xs: train.xs.concat(heldOut.xs), ys: train.ys.concat(heldOut.ys) };
  return splitSamples(all, 2000, seed);
}

function splitCars(seed: number): Split {
  const cars = readVega('cars.json').map((car) => ({
    ...car,
    Year: Number.parseInt(String(car.Year), 10),
  }));
  const numbers = 'Cylinders Displacement Horsepower Weight_in_lbs Acceleration Year'.split(' ');
  return splitTable(cars, { numbers, categories: ['Origin'], target: 'Miles_per_Gallon' }, seed);
}

function splitPenguins(seed: number): Split {
  const columns = {
    numbers: ['Beak Length (mm)', 'Beak Depth (mm)', 'Flipper Length (mm)'],
    categories: ['Species', 'Island', 'Sex'],
    target: 'Body Mass (g)',
  };
  return splitTable(readVega('penguins.json'), columns, seed);
}

function splitMovies(seed: number): Split {
  const skewed = ['US Gross', 'Worldwide Gross', 'Production Budget', 'IMDB Votes'];
  const movies = readVega('movies.json');
  for (const movie of movies) {
    for (const name of skewed) movie[name] &&= Math.log(Number(movie[name]));
  }
  const columns = {
    numbers: [...skewed, 'Rotten Tomatoes Rating'],
    categories: ['MPAA Rating', 'Major Genre', 'Creative Type'],
    target: 'IMDB Rating',
  };
  return splitTable(movies, columns, seed);
}

function splitWeather(seed: number): Split {
  const numbers = ['precipitation', 'temp_max', 'temp_min', 'wind'];
  const columns = { numbers, categories: ['location'], target: 'weather' };
  return splitTable(readVega('weather.csv'), columns, seed);
}

export const TASKS: readonly Task[] = [
  {
    name: 'digits, convolutional',
    title: 'MNIST digits, by two strided convolutions of 8 and 16 relu filters',
    ...CLASSIFICATION,
    splits: 3,
    load: splitDigits,
    buildModel: (_, seed) => convolutionalNetwork(seed),
  },
  {
    name: 'digits, dense',
    title: 'MNIST digits, by 32 relu units',
    ...CLASSIFICATION,
    splits: 3,
    load: splitDigits,
    buildModel: hiddenLayers([32], 'relu'),
  },
  {
    name: 'cars',
    title: "A car's miles per gallon, by two layers of 16 tanh units",
    ...REGRESSION,
    splits: 5,
    load: splitCars,
    buildModel: hiddenLayers([16, 16], 'tanh'),
  },
  {
    name: 'penguins',
    title: "A penguin's body mass, by 32 relu units",
    ...REGRESSION,
    splits: 5,
    load: splitPenguins,
    buildModel: hiddenLayers([32], 'relu'),
  },
  {
    name: 'movies',
    title: "A film's IMDB rating, by 32 relu units",
    ...REGRESSION,
    splits: 3,
    load: splitMovies,
    buildModel: hiddenLayers([32], 'relu'),
  },
  {
    name: 'weather',
    title: 'Which of five kinds of weather a day had, by 32 tanh units',
    ...CLASSIFICATION,
    splits: 3,
    load: splitWeather,
    buildModel: hiddenLayers([32], 'tanh'),
  },
  {
    name: 'wave (synthetic)',
    title: 'sin(3a)·cos(4b) without noise, by two layers of 16 tanh units',
    ...REGRESSION,
    splits: 3,
    load: (seed) => splitSamples(sampleWave(2500, 1), 500, seed),
    buildModel: hiddenLayers([16, 16], 'tanh'),
  },
];
