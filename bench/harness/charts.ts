import { writeFileSync } from 'node:fs';
import { parse, View } from 'vega';
import { compile, type TopLevelSpec } from 'vega-lite';

export interface Axis {
  readonly title: string;
  readonly log?: boolean;
  readonly domain?: [number, number];
  /** A d3-format specifier for the labels. */
  readonly format?: string;
}

export interface LineChart {
  readonly title: string;
  readonly x: Axis;
  readonly y: Axis;
  /** The [x, y] points of each line, by its name in the legend. */
  readonly series: Record<string, [number, number][]>;
  /** Holds each y until the next x. */
  readonly steps?: boolean;
}

export interface BarChart {
  readonly title: string;
  readonly axis: Pick<Axis, 'title' | 'format'>;
  /** The length of each bar by its label, from the top down. */
  readonly bars: Record<string, number>;
  /** Labels that start with this get the accent colour. */
  readonly highlight?: string;
}

// Okabe and Ito's colours, which colour-blind readers can tell apart.
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
const MUTED = '#999999';
const WIDTH = 400;

const CONFIG: TopLevelSpec['config'] = {
  background: 'white',
  padding: 12,
  range: { category: COLOURS },
  title: { fontSize: 14 },
  axis: { labelFontSize: 12, titleFontSize: 12, gridColor: '#eeeeee', labelLimit: 500 },
  legend: { labelFontSize: 12, labelLimit: 300, symbolSize: 600, symbolStrokeWidth: 2 },
};

async function writeSvg(path: string, spec: TopLevelSpec): Promise<void> {
  const view = new View(parse(compile(spec, { config: CONFIG }).spec), { renderer: 'none' });
  // A page embeds the chart as one image, so one title replaces the roles of its parts.
  const title = String(spec.title).replaceAll('&', '&amp;').replaceAll('<', '&lt;');
  const svg = (await view.toSVG())
    .replace(/ (role|aria-[a-z]+)="[^"]*"/g, '')
    .replace(/<svg[^>]*>/, (opening) => `${opening}<title>${title}</title>`);
  writeFileSync(path, `${svg}\n`);
}

function position(field: string, { title, log, domain, format }: Axis) {
  const scale = { type: log ? 'log' : 'linear', ...(domain && { domain }) } as const;
  return { field, type: 'quantitative', title, scale, axis: { format, tickCount: 6 } } as const;
}

export function writeLineChart(path: string, chart: LineChart): Promise<void> {
  const values = Object.entries(chart.series).flatMap(([name, points]) =>
    points.map(([x, y]) => ({ name, x, y })),
  );
  const sort = Object.keys(chart.series);
  const byName = { field: 'name', type: 'nominal', title: null, sort } as const;
  return writeSvg(path, {
    title: chart.title,
    width: WIDTH,
    height: 280,
    data: { values },
    mark: { type: 'line', clip: true, interpolate: chart.steps ? 'step-after' : 'linear' },
    encoding: {
      x: position('x', chart.x),
      y: position('y', chart.y),
      color: byName,
      strokeDash: byName,
    },
  });
}

export function writeBarChart(path: string, chart: BarChart): Promise<void> {
  const values = Object.entries(chart.bars).map(([label, length]) => {
    const colour = label.startsWith(chart.highlight ?? '') ? COLOURS[0] : MUTED;
    return { label, length, colour };
  });
  return writeSvg(path, {
    title: chart.title,
    width: WIDTH,
    height: { step: 26 },
    data: { values },
    encoding: {
      x: position('length', chart.axis),
      y: { field: 'label', title: null, sort: null },
    },
    layer: [
      { mark: 'bar', encoding: { color: { field: 'colour', scale: null } } },
      {
        mark: { type: 'text', align: 'left', dx: 4, fontSize: 12 },
        encoding: { text: { field: 'length', format: chart.axis.format ?? '.3~r' } },
      },
    ],
  });
}
