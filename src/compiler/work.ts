import { ELEMENTWISE } from './elementwise.js';
import { dependencies, type Node } from './node.js';

/** In additions: reading an entry from beyond the nearest caches, and at an index that has to be read first. */
const COST = { load: 4, lookup: 12 };

/** A rough time for one node, in additions. */
export function workOf(node: Node): number {
  const [x, y] = node.inputs;
  switch (node.kind) {
    case 'input':
      return COST.load * node.size;
    case 'map':
      return ELEMENTWISE[node.op].cost * node.size;
    case 'reduce':
      return x.size;
    case 'gather':
    case 'scatter':
      return COST.lookup * Math.max(node.size, x.size);
    case 'matmul':
      return 2 * x.size * node.shape[2] + COST.load * (x.size + y.size);
    case 'routine':
      return node.routine.work;
    default:
      return 0;
  }
}

/** The same for all that has to be done anew for some outputs at each run. */
export function totalWork(outputs: readonly Node[]): number {
  return dependencies(outputs).reduce((sum, node) => sum + (node.varies ? workOf(node) : 0), 0);
}
