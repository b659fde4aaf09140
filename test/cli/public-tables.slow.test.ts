// The tables of the vega-datasets package, each fitted with no flag but --target.
import { readdirSync } from 'node:fs';
import { expect, it } from 'vitest';
import { readTable } from '../../src/node/read-table.js';
import { cli, file, json } from './support.js';

const FOLDER = 'node_modules/vega-datasets/data';

/** A target, and whether a linear model of the other columns should predict it. */
const TARGETS: [string, string, boolean][] = [
  ['airports.csv', 'latitude', true],
  ['bird-migration.csv', 'lat', true],
  ['birdstrikes.csv', 'Speed IAS in knots', true],
  ['birdstrikes.csv', 'Effect Amount of damage', false],
  ['co2-concentration.csv', 'CO2', true],
  ['disasters.csv', 'Deaths', true],
  ['flights-airport.csv', 'count', true],
  ['gapminder-health-income.csv', 'health', true],
  ['gapminder-health-income.csv', 'region', true],
  ['github.csv', 'count', false],
  ['global-temp.csv', 'temp', true],
  ['iowa-electricity.csv', 'net_generation', true],
  ['la-riots.csv', 'age', false],
  ['la-riots.csv', 'type', false],
  ['lookup_groups.csv', 'group', false],
  ['lookup_people.csv', 'height', false],
  ['population_engineers_hurricanes.csv', 'engineers', false],
  ['seattle-weather-hourly-normals.csv', 'temperature', true],
  ['seattle-weather.csv', 'weather', true],
  ['sp500-2000.csv', 'close', true],
  ['sp500.csv', 'price', false],
  ['species.csv', 'habitat_yearround_pct', true],
  ['stocks.csv', 'price', true],
  ['unemployment.tsv', 'rate', false],
  ['us-employment.csv', 'nonfarm_change', true],
  ['weather.csv', 'temp_max', true],
  ['windvectors.csv', 'speed', true],
  ['zipcodes.csv', 'latitude', true],
];

/** The accuracy of always answering with the commonest label. */
async function commonestShare(path: string, target: string) {
  const [{ categories, codes }] = (await readTable(path, { columns: [target] })).columns;
  const counts = categories.map((_, code) => codes.filter((other) => other === code).length);
  return Math.max(...counts) / codes.length;
}

it('has a target for every table', () => {
  const tables = readdirSync(FOLDER).filter((name) => /\.[ct]sv$/.test(name));
  expect(new Set(TARGETS.map(([name]) => name))).toEqual(new Set(tables));
});

it.each(TARGETS)('%s gives a model of %s', async (name, target, isPredictable) => {
  const [path, model] = [`${FOLDER}/${name}`, file(undefined, '.json')];
  const { converged } = await json('fit', path, '--target', target, '--out', model);
  expect(converged).toBe(true);
  const { code, stderr } = await cli('predict', model, path);
  expect(code, stderr).toBe(0);
  if (!isPredictable) return;
  const { holdout } = (await json('fit', path, '--target', target, '--holdout', '0.25')).metrics;
  if (holdout.r2 !== undefined) expect(holdout.r2).toBeGreaterThan(0);
  else expect(holdout.accuracy).toBeGreaterThan(await commonestShare(path, target));
});
