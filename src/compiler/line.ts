// Where x meets constant matrices only as products P = A·L(x), with L affine, then along x + αd
//
//   P(α) = P(0) + α·A·L′(d),   and in the slope   (Aᵀr)·L′(d) = r·(A·L′(d)).
//
// So one product for each direction lets a line search try any number of steps without another.
import type { Graph } from './graph.js';
import { dependencies, type Node } from './node.js';
import { totalWork, workOf } from './work.js';

/** The slots of the inputs that the graphs below add. Products and their changes take those before. */
export const LINE_SLOTS = { start: -1, direction: -2, step: -3 };
export const productSlot = (index: number): number => -4 - 2 * index;
export const changeSlot = (index: number): number => -5 - 2 * index;

/** A trial step may cost this share of the products that it saves, since a search then tries more. */
const MAX_PROBE_SHARE = 1 / 2;

export interface LineGraphs {
  /** From x. */
  readonly products: readonly Node[];
  /** From the direction. */
  readonly changes: readonly Node[];
  /** The value and the slope, from the start, the direction, the step, the products and their changes. */
  readonly probe: readonly Node[];
  /** The value, the gradient and the products, from x, the step, the products and their changes. */
  readonly evaluation: readonly Node[];
}

/** The operand that varies, if this is a product with a constant matrix. */
function varyingFactor(node: Node): Node | undefined {
  const isProduct = node.kind === 'matmul' || (node.kind === 'routine' && node.routine.adjoint);
  const varying = node.inputs.filter(({ varies }) => varies);
  return isProduct && varying.length === 1 ? varying[0] : undefined;
}

/** None unless there are such products, and they are most of the work. */
export function lineGraphs(
  graph: Graph,
  x: Node,
  value: Node,
  gradient: Node,
): LineGraphs | undefined {
  const input = (slot: number, { shape }: Node): Node => graph.input(slot, shape, undefined, true);
  const direction = input(LINE_SLOTS.direction, x);
  const tangents = tangentsOf(graph, x, direction, value);
  const products = [...tangents.keys()].filter(varyingFactor);
  if (products.length === 0) return undefined;
  const changes = products.map((product) => tangents.get(product) as Node);

  const step = graph.input(LINE_SLOTS.step, [], undefined, true);
  const along = (start: Node, change: Node): Node =>
    graph.map('add', start, graph.map('mul', change, step));
  const replacements = new Map<Node, Node>();
  for (const [index, product] of products.entries()) {
    const change = input(changeSlot(index), product);
    replacements
      .set(changes[index], change)
      .set(product, along(input(productSlot(index), product), change));
  }
  const replace = (outputs: Node[]): Node[] =>
    graph.rewrite(outputs, (node) => replacements.get(node));
  const evaluation = replace([value, gradient, ...products]);
  replacements.set(x, along(input(LINE_SLOTS.start, x), direction));
  const probe = replace([value, innerProduct(graph, gradient, direction)]);
  const saved = 2 * products.reduce((sum, product) => sum + workOf(product), 0);
  return totalWork(probe) <= MAX_PROBE_SHARE * saved
    ? { products, changes, probe, evaluation }
    : undefined;
}

const MOVEMENTS = ['reshape', 'broadcast', 'permute', 'slice', 'gather'];

/** For each node that is affine in x, up to the first products: its change along the direction. */
function tangentsOf(graph: Graph, x: Node, direction: Node, value: Node): Map<Node, Node> {
  const tangents = new Map([[x, direction]]);
  for (const node of dependencies([value])) {
    const varying = node.inputs.filter(({ varies }) => varies);
    if (
      varying.length === 0 ||
      !varying.every((input) => tangents.has(input) && !varyingFactor(input))
    )
      continue;
    const op = node.kind === 'map' ? node.op : node.kind;
    const isSum = ['add', 'sub', 'neg', 'concat'].includes(op);
    const isScaling =
      varying.length === 1 && (op === 'mul' || (op === 'div' && node.inputs[0].varies));
    if (!isSum && !isScaling && !MOVEMENTS.includes(op) && !varyingFactor(node)) continue;
    // What has passed through a product is not followed into another.
    if (dependencies([node]).some((earlier) => earlier !== node && varyingFactor(earlier)))
      continue;
    const operands = node.inputs.map(
      (input) => tangents.get(input) ?? (isSum ? graph.constant(0, input.shape) : input),
    );
    tangents.set(node, graph.withOperands(node, operands));
  }
  return tangents;
}

/** gradient·direction, with each linear operation on the way from a product moved to the direction. */
function innerProduct(graph: Graph, gradient: Node, direction: Node): Node {
  const afterProduct = new Set<Node>();
  for (const node of dependencies([gradient])) {
    if (
      varyingFactor(node) ||
      adjoints(graph, node)?.some(([operand]) => afterProduct.has(operand))
    )
      afterProduct.add(node);
  }
  const dot = (node: Node, weights: Node): Node => {
    const factor = varyingFactor(node);
    if (factor)
      return graph.total(graph.map('mul', factor, transposedProduct(graph, node, weights)));
    if (!afterProduct.has(node)) return graph.total(graph.map('mul', node, weights));
    const parts = (adjoints(graph, node) as Adjoint[]).map(([operand, adjoint]) =>
      dot(operand, adjoint(weights)),
    );
    return parts.reduce((sum, part) => graph.map('add', sum, part));
  };
  return dot(gradient, graph.reshape(direction, gradient.shape));
}

type Adjoint = readonly [operand: Node, adjoint: (weights: Node) => Node];

/** For a node that is linear in its operands, the transpose of its map from each. */
function adjoints(graph: Graph, node: Node): Adjoint[] | undefined {
  const [a, b] = node.inputs;
  const isWhole = (operand: Node): boolean => operand.size === node.size;
  const like = (operand: Node, weights: Node): Node => graph.reshape(weights, operand.shape);
  switch (node.kind) {
    case 'reshape':
      return [[a, (w) => like(a, w)]];
    case 'permute':
      return [
        [
          a,
          (w) =>
            graph.permute(
              w,
              node.axes.map((_, axis) => node.axes.indexOf(axis)),
            ),
        ],
      ];
    case 'pad':
      return node.value === 0 ? [[a, (w) => graph.slice(w, node.before, a.shape)]] : undefined;
    case 'concat': {
      let end = 0;
      return node.inputs.map((piece) => {
        const start = end;
        end += piece.shape[node.axis];
        return [piece, (w) => graph.narrow(w, node.axis, start, piece.shape[node.axis])];
      });
    }
    case 'map': {
      if (node.op === 'neg') return [[a, (w) => graph.map('neg', w)]];
      if ((node.op === 'add' || node.op === 'sub') && node.inputs.every(isWhole)) {
        return [
          [a, (w) => like(a, w)],
          [b, (w) => like(b, node.op === 'sub' ? graph.map('neg', w) : w)],
        ];
      }
      const [operand, factor] = node.op === 'mul' && !a.varies ? [b, a] : [a, b];
      const isScaling =
        (node.op === 'mul' || node.op === 'div') && !factor.varies && isWhole(operand);
      return isScaling
        ? [[operand, (w) => like(operand, graph.map(node.op, w, factor))]]
        : undefined;
    }
    default:
      return undefined;
  }
}

/** Aᵀ·weights, for a product with the constant A, in the shape of its other factor. */
function transposedProduct(graph: Graph, node: Node, weights: Node): Node {
  const [a, b] = node.inputs;
  if (node.kind === 'routine')
    return graph.routine(node.routine.adjoint?.() ?? node.routine, [weights], a.shape);
  const { transposeA, transposeB } = node as Node & { kind: 'matmul' };
  if (b.varies)
    return transposeB
      ? graph.matmul(weights, a, true, transposeA)
      : graph.matmul(a, weights, !transposeA);
  return transposeA
    ? graph.matmul(b, weights, transposeB, true)
    : graph.matmul(weights, b, false, !transposeB);
}
