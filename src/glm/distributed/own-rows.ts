// One rank's part of the mean loss.
import type { LocalParts } from '../../cluster/local-term.js';
import { Scope } from '../../core/scope.js';
import type { Device, Matrix } from '../../device/contract.js';
import { BlockSpace, type Blocks } from '../block-space.js';
import type { Response } from '../data.js';
import { Datafit } from '../datafit.js';
import { preciseMatrix } from '../precise.js';
import type { PosedFit } from '../request.js';
import { centreColumns } from '../standardize.js';
import type { Scaling } from './scaling.js';
import type { Variables } from './variables.js';

/** An offset of more deviations than this would cost float32 margins two digits. */
const LARGE_OFFSET = 30;

/** In float32 on this rank's device, or else in float64 on the host. None if no row here has a weight. */
export async function ownRows<V>(
  posed: PosedFit<V>,
  variables: Variables,
  { inFloat32, scaling }: { inFloat32: boolean; scaling: Scaling },
  scope: Pick<Scope<V>, 'own'>,
): Promise<LocalParts<Blocks<unknown>> | undefined> {
  const { design, sampleWeights } = posed;
  if (!sampleWeights.some((weight) => weight > 0)) return undefined;
  const { device, X, centre } = inFloat32
    ? await onDevice(posed, scaling, scope)
    : await preciseMatrix(design).then((X) => ({ device: X.device, X, centre: undefined }));
  const response = posed.response as Response<unknown>;
  const datafit = new Datafit(device, scope.own(new Scope(device)), response, sampleWeights);
  const space = new BlockSpace(device);
  const { map, transposed } = variables.forRows(centre);
  return {
    space,
    objective: datafit.meanLoss(X, scope.own(new Scope(space))),
    weight: 1,
    upload: (u) => datafit.upload(map(u)),
    download: async (g) => transposed(await datafit.download(g)),
  };
}

async function onDevice<V>(
  { device, design, response, sampleWeights }: PosedFit<V>,
  { sizes, means }: Scaling,
  scope: Pick<Scope<V>, 'own'>,
): Promise<{ device: Device<unknown>; X: Matrix<unknown>; centre?: Float64Array }> {
  const ofIntercept = sizes[means.length];
  if (means.every((mean, j) => Math.abs(mean) * ofIntercept <= LARGE_OFFSET * sizes[j])) {
    return { device, X: design.matrix() };
  }
  const share = sampleWeights.reduce((sum, weight) => sum + weight);
  const { centred, centre } = centreColumns(await design.host(), {
    sampleWeights: sampleWeights.map((weight) => weight / share),
    intercept: response.intercept,
  });
  return { device, X: scope.own(device.matrix(centred)), centre };
}
