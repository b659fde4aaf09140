import { changeset, parse, scheme, View } from 'vega';
import { compile } from 'vega-lite';
import { GRID, type Method, type Snapshot } from './messages.js';

const NAMES: Record<Method, string> = { cg: 'CG', adam: 'Adam' };
const diverging = scheme('purplegreen') as (share: number) => string;

export interface LossChart {
  add(method: Method, snapshot: Snapshot): void;
  dispose(): void;
}

/** Draws empty axes in the container, in place of what it held. */
export function lossChart(container: HTMLElement, seconds: number): LossChart {
  const colourOf = (method: string) => getComputedStyle(container).getPropertyValue(`--${method}`);
  const byName = { field: 'name', title: null, sort: Object.values(NAMES) };
  const { spec } = compile({
    width: container.clientWidth,
    height: container.clientHeight,
    autosize: { type: 'fit', contains: 'padding', resize: true },
    data: { name: 'losses' },
    mark: { type: 'line', clip: true, aria: false },
    encoding: {
      x: {
        field: 'seconds',
        type: 'quantitative',
        title: 'Seconds',
        scale: { domain: [0, seconds] },
      },
      y: {
        field: 'loss',
        type: 'quantitative',
        title: 'Mean squared error',
        scale: { type: 'log' },
        axis: { format: '.0e', tickCount: 5, minExtent: 40 },
      },
      color: { ...byName, scale: { range: Object.keys(NAMES).map(colourOf) } },
      strokeDash: byName,
    },
    config: {
      font: 'system-ui, sans-serif',
      axis: { labelFontSize: 12, titleFontSize: 13, gridColor: '#eeeeee' },
      legend: { orient: 'top-right', labelFontSize: 13, symbolSize: 600, symbolStrokeWidth: 2 },
    },
  });
  const view = new View(parse(spec), { renderer: 'svg', container });
  let drawn = view.runAsync();
  return {
    add(method, { seconds, loss }) {
      const point = changeset().insert({ name: NAMES[method], seconds, loss });
      drawn = drawn.then(() => view.change('losses', point).runAsync());
    },
    dispose: () => void view.finalize(),
  };
}

/** Paints values on the grid, from purple at −limit to green at +limit. */
export function paintSurface(canvas: HTMLCanvasElement, values: Float32Array, limit: number): void {
  canvas.width = GRID;
  canvas.height = GRID;
  const context = canvas.getContext('2d') as CanvasRenderingContext2D;
  values.forEach((value, index) => {
    context.fillStyle = diverging(Math.min(Math.max(0.5 + value / (2 * limit), 0), 1));
    context.fillRect(index % GRID, Math.floor(index / GRID), 1, 1);
  });
}
