import * as tf from '@tensorflow/tfjs';
import { type Case, ints, op } from './check.js';

const BLOCK = [[2, 3, 4]];
const IMAGE = [[2, 4, 5, 2]];
const eachAxis = (name: string, f) =>
  [0, 1, -1].map((axis) => op(`${name} along ${axis}`, BLOCK, (x) => f(x, axis)));
/** Their indices depend on the inputs, so they are computed between compiled parts. */
const MOVING = { uncompiled: ['Cast'], range: [0.1, 0.9] } as Partial<Case>;

export const MOVEMENT: Case[] = [
  op('reshape, squeeze and expandDims', BLOCK, (x) =>
    x.reshape([6, 1, -1]).squeeze().expandDims(-1),
  ),
  op('transpose', BLOCK, (x) => x.transpose([2, 0, 1])),
  op('slice', BLOCK, (x) => x.slice([1, 1], [1, -1])),
  op('pad', BLOCK, (x) =>
    x.pad(
      [
        [0, 1],
        [2, 0],
        [1, 1],
      ],
      0.5,
    ),
  ),
  ...eachAxis('reverse', (x, axis) => x.reverse(axis)),
  ...eachAxis('concat', (x, axis) => tf.concat([x, x.square()], axis)),
  ...[0, 1, 3].map((axis) =>
    op(`stack along ${axis}`, BLOCK, (x) => tf.stack([x, x.square()], axis)),
  ),
  ...eachAxis('unstack, of which one part is used,', (x, axis) => tf.unstack(x, axis)[1]),
  ...eachAxis('split, of which one part is used,', (x, axis) => tf.split(x, [1, -1], axis)[1]),
  op('tile', [[2, 1, 3]], (x) => x.tile([2, 3, 2])),
  op('tile of rank 5', [[1, 2, 1, 2, 2]], (x) => x.tile([2, 1, 1, 2, 1])),
  op('pad and where of rank 5', [[1, 2, 1, 2, 2]], (x) =>
    tf.where(x.greater(0), x, x.square()).pad(
      [
        [0, 1],
        [0, 0],
        [1, 0],
        [0, 0],
        [1, 1],
      ],
      0.5,
    ),
  ),
  op('broadcastTo', [[3, 1]], (x) => x.broadcastTo([2, 3, 2])),
  ...['reflect', 'symmetric'].map((mode) =>
    op(`mirrorPad, ${mode}`, BLOCK, (x) =>
      x.mirrorPad(
        [
          [0, 0],
          [2, 1],
          [0, 3],
        ],
        mode,
      ),
    ),
  ),
  op('stridedSlice', [[5, 7]], (x) => x.stridedSlice([1, 0], [5, 7], [2, 3])),
  op('stridedSlice backwards', [[5, 7]], (x) => x.stridedSlice([-1, 5], [0, 1], [-3, -1])),
  op(
    'stridedSlice with masks',
    BLOCK,
    (x) => x.stridedSlice([1, 0, 0, 0], [2, 0, 0, 0], [1, 1, 1, -2], 8, 8, 4, 2, 1),
    {
      reference: (x) => x.slice(1).gather([3, 1], 2),
    },
  ),
  op('diag', [[2, 2]], (x) => tf.diag(x)),
  op('bandPart', [[2, 3, 3]], (x) => tf.linalg.bandPart(x, 1, 0)),
  op('depthToSpace', [[2, 2, 1, 8]], (x) => tf.depthToSpace(x, 2)),
  op('depthToSpace with channels first', [[1, 8, 2, 3]], (x) => tf.depthToSpace(x, 2, 'NCHW'), {
    reference: (x) => tf.depthToSpace(x.transpose([0, 2, 3, 1]), 2).transpose([0, 3, 1, 2]),
  }),
  op('spaceToBatchND', IMAGE, (x) =>
    x.spaceToBatchND(
      [2, 3],
      [
        [1, 1],
        [0, 1],
      ],
    ),
  ),
  op('batchToSpaceND', [[12, 2, 2, 1]], (x) =>
    x.batchToSpaceND(
      [2, 3],
      [
        [1, 0],
        [1, 2],
      ],
    ),
  ),
  ...eachAxis('gather', (x, axis) => x.gather([1, 0, 1, 1], axis)),
  ...eachAxis('gather by a matrix', (x, axis) =>
    x.gather(
      [
        [1, 0],
        [0, 0],
        [1, 0],
      ],
      axis,
    ),
  ),
  op('gather by a number', BLOCK, (x) => x.gather(2, 1)),
  op('gather by computed indices', [[6]], (x) =>
    x.gather(
      ints([
        [0, 1],
        [2, 1],
      ])
        .reshape([-1])
        .mul(ints(2))
        .add(ints(1)),
    ),
  ),
  op('gather by argMax', [[3, 4]], (x) => x.gather(x.argMax(1), 1)),
  ...[1, 2].map((axis) =>
    op(`batched gather along ${axis}`, BLOCK, (x) =>
      tf.gather(
        x,
        [
          [2, 2],
          [0, 1],
        ],
        axis,
        1,
      ),
    ),
  ),
  op('gatherND', BLOCK, (x) =>
    tf.gatherND(x, [
      [1, 2],
      [0, 1],
      [1, 2],
    ]),
  ),
  op('scatterND', [[3, 2]], (x) =>
    tf.scatterND(
      [
        [1, 2],
        [0, 1],
        [1, 2],
      ],
      x,
      [2, 3, 2],
    ),
  ),
  op('scatterND into a vector', [[3]], (x) => tf.scatterND([[3], [0], [3]], x, [5])),
  op(
    'tensorScatterUpdate',
    [
      [4, 2],
      [2, 2],
    ],
    (x, rows) => tf.tensorScatterUpdate(x, [[3], [1]], rows),
  ),
  op('sparseToDense', [[2], []], (x, rest) =>
    tf.sparseToDense(
      [
        [0, 1],
        [1, 2],
      ],
      x,
      [2, 3],
      rest,
    ),
  ),
  op('unsortedSegmentSum', [[4, 2]], (x) => tf.unsortedSegmentSum(x, [2, 0, 2, 3], 5)),
  op(
    'unsortedSegmentSum that drops rows',
    [[4, 2]],
    (x) => tf.unsortedSegmentSum(x, [2, -1, 2, 0], 3),
    {
      uncompiled: ['UnsortedSegmentSum'],
    },
  ),
  op('bincount', [[4]], (x) => tf.bincount(ints([1, 6, 1, 0]) as tf.Tensor1D, x, 4)),
  op('denseBincount', [[2, 3]], (x) =>
    tf.denseBincount(
      ints([
        [1, 2, 1],
        [0, 0, 2],
      ]) as tf.Tensor2D,
      x,
      3,
    ),
  ),
  ...['Sum', 'Mean'].map((kind) =>
    op(
      `sparseSegment${kind}`,
      [[4, 2]],
      (x) => tf.sparse[`sparseSegment${kind}`](x, [0, 3, 3, 1], [0, 0, 2, 2]),
      {
        uncompiled: [`SparseSegment${kind}`],
        absentOn: ['webgpu', 'tensorflow'],
      },
    ),
  ),
  op(
    'sparseFillEmptyRows',
    [[2], []],
    (x, rest) =>
      tf.sparse.sparseFillEmptyRows(
        [
          [0, 1],
          [2, 0],
        ],
        x,
        [4, 2],
        rest,
      ).outputValues,
    {
      absentOn: ['webgpu', 'tensorflow'],
    },
  ),
  op('topk', [[2, 2, 5]], (x) => tf.topk(x, 3).values, { uncompiled: ['TopK'] }),
  op('flipLeftRight', IMAGE, (x) => tf.image.flipLeftRight(x)),
  op('rotateWithOffset', IMAGE, (x) => tf.image.rotateWithOffset(x, 0.7, 2), {
    absentOn: ['tensorflow'],
  }),
  ...['resizeBilinear', 'resizeNearestNeighbor'].flatMap((name) =>
    [
      [false, false],
      [true, false],
      [false, true],
    ].flatMap((flags) =>
      [
        [7, 3],
        [1, 8],
      ].map((size) =>
        op(`${name} to ${size}, ${flags}`, IMAGE, (x) => tf.image[name](x, size, ...flags)),
      ),
    ),
  ),
  ...['bilinear', 'nearest'].flatMap((method) => [
    op(
      `cropAndResize, ${method}`,
      [...IMAGE, [3, 4]],
      (x, boxes) =>
        tf.image.cropAndResize(x, boxes.mul([1, 1, 1.7, 1]), [1, 0, 1], [3, 2], method, 0.5),
      MOVING,
    ),
    ...['constant', 'reflect', 'wrap', 'nearest'].map((mode) => {
      const warp = (x, t) =>
        tf.image.transform(x, t.mul([2, -1, -2, -1, 2, 1, 0.1, 0.1]), method, mode, 0.5, [3, 4]);
      // cpu's kernel stops after the first image.
      const reference = (x, t) => tf.concat(tf.split(x, 2).map((image) => warp(image, t)));
      return op(`transform, ${method}, ${mode}`, [...IMAGE, [1, 8]], warp, {
        ...MOVING,
        reference,
      });
    }),
  ]),
];
