import { broadcastShape, type Graph } from '../../compiler/graph.js';
import { type Node, type Reduction, sizeOf } from '../../compiler/node.js';
import { axesOf, type Lowering, type Lowerings, MAX_EXACT_COUNT } from './lowering.js';

function reduction(op: Reduction, isMean = false): Lowering {
  return (graph, { x }, attrs) => {
    const axes = axesOf('axis' in attrs ? attrs.axis : attrs.reductionIndices, x.shape);
    const total = graph.reduce(op, x, axes);
    const result = isMean ? graph.map('div', total, x.size / total.size) : total;
    return attrs.keepDims
      ? result
      : graph.reshape(
          result,
          x.shape.filter((_, axis) => !axes.includes(axis)),
        );
  };
}

function matMul(
  graph: Graph,
  a: Node,
  b: Node,
  transposeA: boolean,
  transposeB: boolean,
): Node | undefined {
  if (a.shape.length < 2 || b.shape.length < 2) return undefined;
  const batch = broadcastShape([a.shape.slice(0, -2), b.shape.slice(0, -2)]);
  const stacked = (x: Node): Node => {
    const sides = x.shape.slice(-2);
    return graph.reshape(graph.broadcast(x, [...batch, ...sides]), [sizeOf(batch), ...sides]);
  };
  const rows = a.shape[a.shape.length - (transposeA ? 1 : 2)];
  // Many matrices times one are one tall matrix times it.
  const isTall = !transposeA && sizeOf(b.shape.slice(0, -2)) === 1;
  const [left, right] = isTall
    ? [
        graph.reshape(a, [1, sizeOf(a.shape.slice(0, -1)), ...a.shape.slice(-1)]),
        graph.reshape(b, [1, ...b.shape.slice(-2)]),
      ]
    : [stacked(a), stacked(b)];
  const product = graph.matmul(left, right, transposeA, transposeB);
  return graph.reshape(product, [...batch, rows, product.shape[2]]);
}

export const REDUCTIONS: Lowerings = {
  Sum: reduction('add'),
  Mean: reduction('add', true),
  Prod: reduction('mul'),
  Max: reduction('max'),
  Min: reduction('min'),
  BatchMatMul: (graph, { a, b }, { transposeA, transposeB }) =>
    matMul(graph, a, b, Boolean(transposeA), Boolean(transposeB)),
  Softmax: (graph, { logits }, { dim }) => {
    const axes = axesOf(dim, logits.shape);
    const powers = graph.map('exp', graph.map('sub', logits, graph.reduce('max', logits, axes)));
    return graph.map('div', powers, graph.reduce('add', powers, axes));
  },
};

/** The first place of the extreme entry along an axis. */
function search(op: 'min' | 'max'): Lowering {
  return (graph, { x }, attrs) => {
    const [axis] = axesOf(attrs.axis, x.shape);
    const length = x.shape[axis];
    if (length > MAX_EXACT_COUNT) return undefined;
    const places = graph.reshape(graph.iota(length), x.shape.slice(axis).fill(1, 1));
    const extreme = graph.reduce(op, x, [axis]);
    const isPassed = op === 'max' ? graph.map('less', x, extreme) : graph.map('less', extreme, x);
    return graph.reshape(
      graph.reduce('min', graph.map('select', isPassed, length - 1, places), [axis]),
      x.shape.filter((_, at) => at !== axis),
    );
  };
}

/** From float32 to int32. */
export const SEARCHES: Lowerings = { ArgMax: search('max'), ArgMin: search('min') };

/** From bool to bool. */
export const QUANTIFIERS: Lowerings = { All: reduction('min'), Any: reduction('max') };
