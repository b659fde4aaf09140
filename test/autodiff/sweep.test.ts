// Every kernel and layer of tfjs is in the sweep, which sweep.slow.test.ts runs, or has a reason not to be.
import * as tf from '@tensorflow/tfjs';
import { selectBackend } from 'tfjs-cg';
import { beforeAll, expect, it } from 'vitest';
import { differentiate } from '../../src/autodiff/differentiate.js';
import { withHooks } from '../../src/autodiff/engine-hooks.js';
import { ints, pointOf } from './sweep/check.js';
import { OPS } from './sweep/index.js';
import { LAYERS } from './sweep/layers.js';

/** Each refuses with an error that names it and a way round. */
const REFUSED = {
  Unique: (x) => tf.unique(x).values,
  NonMaxSuppressionV5: (x) =>
    tf.image.nonMaxSuppressionWithScore(tf.eye(3, 4), x, 2).selectedScores,
  RaggedGather: (x) => tf.raggedGather([ints([0, 1, 3])], x, ints([1]), 1).outputDenseValues,
  RaggedRange: (x) => tf.raggedRange(x, 5, 1).rtDenseValues,
  RaggedTensorToTensor: (x) =>
    tf.raggedTensorToTensor(ints([2, 2]), x, 0, [ints([0, 1, 3])], ['ROW_SPLITS']),
};

const KERNELS_LEFT_OUT = {
  'it is refused': Object.keys(REFUSED).join(' '),
  'it takes no real tensor':
    'Fill Range LinSpace BitwiseAnd BroadcastArgs SparseReshape StaticRegexReplace StringNGrams StringSplit StringToHashBucketFast',
  'it gives no real tensor':
    'Draw Multinomial NonMaxSuppressionV3 NonMaxSuppressionV4 SearchSorted',
  'it is what LogicalAnd and LogicalOr give, and no op calls it': 'LogicalXor',
  "only a gradient calls it, and ours is in that gradient's second derivative":
    'AvgPoolGrad MaxPoolGrad Conv2DBackpropFilter Conv3DBackpropFilterV2 DepthwiseConv2dNativeBackpropInput DepthwiseConv2dNativeBackpropFilter',
  "only a gradient of tfjs's calls it, which ours replaces":
    'AvgPool3DGrad MaxPool3DGrad Dilation2DBackpropFilter Dilation2DBackpropInput EluGrad LRNGrad ResizeBilinearGrad ResizeNearestNeighborGrad',
};

const LAYERS_LEFT_OUT = {
  'it is a base class': 'Layer RNN RNNCell',
  'it computes nothing': 'input inputLayer',
  'it is another name for a layer in the sweep':
    'avgPool1d avgPool2d avgPool3d avgPooling1d avgPooling2d avgPooling3d maxPool1d maxPool2d globalMaxPool1d globalMaxPool2d',
  'convLstm2d is built of it': 'convLstm2dCell',
  'it takes categories': 'categoryEncoding',
  'it is resizing, to a random width': 'randomWidth',
};

const namesIn = (reasons: object) => Object.values(reasons).flatMap((names) => names.split(' '));

beforeAll(async () => {
  await selectBackend('wasm');
  await tf.setBackend('cpu');
});

/** The kernels that a case calls on something that depends on its inputs. */
function kernelsOf(test): string[] {
  const kernels = [];
  tf.tidy(() => {
    const entries = pointOf(test);
    const inputs = test.shapes.map((shape) =>
      tf.tensor(entries.splice(0, tf.util.sizeFromShape(shape)), shape),
    );
    const reached = new Set(inputs.map(({ id }) => id));
    const watching = (next) => ({
      runKernel(kernel, operands, attrs) {
        const result = next.runKernel(kernel, operands, attrs);
        if (Object.values<tf.Tensor>(operands).some((x) => reached.has(x?.id))) {
          kernels.push(kernel);
          for (const { id } of [result].flat()) reached.add(id);
        }
        return result;
      },
    });
    // Inside the tape's hooks, so that it sees a kernel before a composite replaces it.
    differentiate(() => withHooks(watching, () => test.f(...inputs)), []);
  });
  return kernels;
}

it('covers every kernel that tfjs registers', () => {
  const registered = ['cpu', 'wasm']
    .flatMap(tf.getKernelsForBackend)
    .map(({ kernelName }) => kernelName);
  const checked = new Set(OPS.flatMap(kernelsOf));
  const unchecked = new Set(registered.filter((kernel) => !checked.has(kernel)));
  expect([...unchecked].sort()).toEqual(namesIn(KERNELS_LEFT_OUT).sort());
});

it('covers every layer', () => {
  const checked = new Set(LAYERS.map(({ layer }) => layer));
  const unchecked = Object.keys(tf.layers).filter((name) => !checked.has(name));
  expect(unchecked.sort()).toEqual(namesIn(LAYERS_LEFT_OUT).sort());
});

it.each(Object.entries(REFUSED))('names %s, and a way round', (kernel, f) => {
  const before = tf.memory().numTensors;
  const attempt = () =>
    tf.tidy(() => {
      const x = tf.tensor1d([0.5, 1.5, 2.5]);
      differentiate(() => f(x), [x]);
    });
  expect(attempt).toThrow(new RegExp(`gradient through ${kernel}\\. .*(tf\\.|Gather)`));
  expect(tf.memory().numTensors).toBe(before);
});
