// Runs graphs on the binding. A number stays on the host until an op needs it, and then comes from
// the device's constants, so that one which recurs is uploaded once.
import * as tf from '@tensorflow/tfjs';
import { dependencies, type Node, type NodeOf, unreshaped } from '../../compiler/node.js';
import { type Executor, type TensorRoutine, tensorExecutor } from '../executor.js';
import { withMemoryCheck } from '../reference/memory.js';
import { tensorOperation } from '../reference/operations.js';
import { activeNodeBackend, hostValues, inScope, type NodeBackend } from './binding.js';
import { withCompounds } from './compounds.js';
import { nativeOperation, Operands } from './operations.js';
import { scalar } from './ops.js';

type Operation = (args: tf.Tensor[]) => tf.Tensor;

const onHost = (value: number): tf.Tensor =>
  tf.engine().makeTensor(Float32Array.of(value), [], 'float32');

/** The place in its operand of the entry that a node picks, if that is all it does. */
function pickedEntry(node: Node): number | undefined {
  if (node.kind !== 'slice' || node.size > 1) return undefined;
  return node.start.reduce((place, index, axis) => place * node.inputs[0].shape[axis] + index, 0);
}

function operationOf(backend: NodeBackend, node: Node): Operation {
  if (node.kind === 'constant') return () => onHost(node.value);
  const native = nativeOperation(node);
  if (!native) {
    const routine = node.kind === 'routine' ? (node.routine as TensorRoutine) : undefined;
    const [direct, shaped] = [routine?.runUnshaped, tensorOperation(node)];
    const isReal = ({ dtype }: tf.Tensor): boolean => dtype === 'float32';
    return (args) => (direct && args.every(isReal) ? direct : shaped)(args);
  }
  const place = pickedEntry(node);
  const task = `An array of shape [${node.shape}]`;
  return (args) => {
    const picked = place === undefined ? undefined : hostValues(backend, args[0])?.[place];
    if (picked !== undefined) return onHost(picked);
    return withMemoryCheck(task, [node.size], () =>
      inScope(backend, (scope) => scope.toTensor(native(new Operands(backend, scope), args))),
    );
  };
}

/** Uploads what a graph needs from the host, ahead of its ops, behind which each would wait. */
function preloader(
  backend: NodeBackend,
  outputs: readonly Node[],
): (inputAt: (slot: number) => unknown) => void {
  const nodes = dependencies(outputs);
  const numbers = nodes.flatMap((node) => (node.kind === 'constant' ? node.value : []));
  const uses = nodes
    .filter(({ kind }) => kind !== 'reshape')
    .flatMap((node) =>
      node.inputs
        .map(unreshaped)
        .filter((input): input is NodeOf<'input'> => input.kind === 'input')
        .map(({ slot, size }) => ({ slot, place: size === 1 ? 0 : pickedEntry(node) })),
    );
  return (inputAt) =>
    inScope(backend, (scope) => {
      for (const number of numbers) scalar(scope, number);
      for (const { slot, place } of uses) {
        const tensor = inputAt(slot) as tf.Tensor;
        const values = hostValues(backend, tensor);
        if (!values) continue;
        if (place !== undefined) scalar(scope, values[place]);
        else
          withMemoryCheck(`An input of shape [${tensor.shape}]`, [tensor.size], () =>
            scope.preload(tensor),
          );
      }
    });
}

/** For the active backend, which must be `tensorflow`. */
export function tensorflowExecutor(): Executor<tf.Tensor> {
  const backend = activeNodeBackend();
  const executor = tensorExecutor('tfjs ops', { operation: (node) => operationOf(backend, node) });
  return {
    ...executor,
    compile(graph, outputs) {
      const executable = executor.compile(graph, withCompounds(graph, outputs));
      const preload = preloader(backend, outputs);
      return {
        ...executable,
        run(inputAt) {
          preload(inputAt);
          return executable.run(inputAt);
        },
      };
    },
  };
}
