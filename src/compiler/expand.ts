// Rewrites that let more of a graph fuse.
import type { Graph } from './graph.js';
import type { Node, NodeOf } from './node.js';

/**
 * A reduction of this many terms is written out, since it then needs no pass of its own. A product's
 * may be longer where its result has rows to vectorise.
 */
const MAX_UNROLLED_TERMS = { reduction: 4, product: 8 };

/** Products that the device will not call become sums, and short reductions elementwise arithmetic. */
export function expand(
  graph: Graph,
  outputs: readonly Node[],
  callsProduct: (node: NodeOf<'matmul'>) => boolean,
): Node[] {
  return graph.rewrite(outputs, (node, operands) => {
    if (node.kind === 'reduce')
      return unrolled(graph, graph.withOperands(node, operands), MAX_UNROLLED_TERMS.reduction);
    if (node.kind !== 'matmul' || callsProduct(node)) return undefined;
    const most =
      MAX_UNROLLED_TERMS[node.shape[2] > 1 && !node.transposeB ? 'product' : 'reduction'];
    return graph.reshape(unrolled(graph, productAsSum(graph, node, operands), most), node.shape);
  });
}

/** Σₖ aᵢₖbₖⱼ, with the loops in the order in which the larger factor is stored. */
function productAsSum(graph: Graph, node: NodeOf<'matmul'>, [a, b]: Node[]): Node {
  const [left, right] = [node.transposeA ? 'ki' : 'ik', node.transposeB ? 'jk' : 'kj'];
  const order = node.transposeA && !node.transposeB ? 'kij' : node.transposeB ? 'ijk' : 'ikj';
  const lineUp = (factor: Node, letters: string): Node => {
    const all = letters + [...order].find((letter) => !letters.includes(letter));
    const axes = [...order].map((letter) => 1 + all.indexOf(letter));
    return graph.permute(graph.reshape(factor, [...factor.shape, 1]), [0, ...axes]);
  };
  const terms = graph.map('mul', lineUp(a, left), lineUp(b, right));
  return graph.reduce('add', terms, [1 + order.indexOf('k')]);
}

function unrolled(graph: Graph, node: Node, most: number): Node {
  if (node.kind !== 'reduce' || node.inputs[0].size > most * node.size) return node;
  let [result] = node.inputs;
  for (const [axis, length] of result.shape.entries()) {
    if (length === node.shape[axis]) continue;
    const terms = Array.from({ length }, (_, at) => graph.narrow(result, axis, at, 1));
    result = terms.reduce((total, term) => graph.map(node.op, total, term));
  }
  return result;
}
