// Pairs of elementwise operations that TensorFlow has as one op.
import type { ElementwiseOp } from '../../compiler/elementwise.js';
import type { Graph } from '../../compiler/graph.js';
import { dependencies, isSameShape, type Node, type Routine } from '../../compiler/node.js';

/** One elementwise op of TensorFlow, on operands that are all the size of its result. */
interface Compound extends Routine {
  readonly isCompound: true;
}

interface Match {
  readonly op: string;
  readonly operands: readonly Node[];
}

const isZero = (node: Node): boolean => node.kind === 'constant' && node.value === 0;

/** `partsOf` gives the operands of a node that is this operation and need not be computed itself. */
function match(
  node: Node,
  partsOf: (node: Node, op: ElementwiseOp) => readonly Node[] | undefined,
): Match | undefined {
  if (node.kind !== 'map') return undefined;
  const [a, b, c] = node.inputs;
  if (node.op === 'select') {
    // x·w, or 0 where w is.
    const [weight, zero] = a.kind === 'map' && a.op === 'equal' ? a.inputs : [];
    const [x, w] = partsOf(c, 'mul') ?? [];
    const isMask = zero && isZero(zero) && isZero(b) && w === weight;
    return isMask ? { op: 'MulNoNan', operands: [x, w] } : undefined;
  }
  if (node.op !== 'mul' && node.op !== 'add') return undefined;
  for (const [inner, other] of [
    [a, b],
    [b, a],
  ]) {
    const logistic = node.op === 'mul' && partsOf(inner, 'sigmoid');
    if (logistic) return { op: 'SoftplusGrad', operands: [other, ...logistic] };
    const terms = node.op === 'add' && partsOf(inner, 'add');
    if (terms) return { op: 'AddN', operands: [...terms, other] };
  }
  return undefined;
}

/** The same outputs, with each such pair as a routine. */
export function withCompounds(graph: Graph, outputs: readonly Node[]): Node[] {
  const uses = new Map<Node, number>();
  for (const node of [...outputs, ...dependencies(outputs).flatMap(({ inputs }) => inputs)]) {
    uses.set(node, (uses.get(node) ?? 0) + 1);
  }
  const rebuilt = new Map<Node, Node>();
  function partsOf(inner: Node, op: ElementwiseOp): readonly Node[] | undefined {
    // What does not vary is better left apart, to be computed once.
    const isFree = inner.varies && uses.get(inner) === 1 && rebuilt.get(inner)?.kind === 'map';
    return isFree && inner.kind === 'map' && inner.op === op ? inner.inputs : undefined;
  }
  return graph.rewrite(outputs, (node, operands) => {
    const found = match(node, partsOf);
    const suits = found?.operands.every(({ shape }) => isSameShape(shape, node.shape));
    const result =
      found && suits
        ? graph.routine(
            compound(found.op),
            found.operands.map((operand) => rebuilt.get(operand) as Node),
            node.shape,
          )
        : graph.withOperands(node, operands);
    rebuilt.set(node, result);
    return result;
  });
}

function compound(op: string): Compound {
  return { name: op, key: `tensorflow ${op}`, work: 0, isCompound: true };
}
