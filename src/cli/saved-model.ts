import { buffer } from 'node:stream/consumers';
import { faultOf, type Input } from '../linear/input-section.js';
import { decodeModel, type SavedModel } from '../linear/model-file.js';
import type { Estimate } from '../linear/types.js';
import { asciiCompatible } from '../node/libsvm/lines.js';
import { readBytes } from '../node/source.js';
import { EXIT, Failure } from './failure.js';

export async function readModel(path: string): Promise<{ estimate: Estimate; input?: Input }> {
  const text = (await buffer(asciiCompatible(readBytes(path)))).toString();
  const { estimate, input } = decode(text, path);
  const fault = input === undefined ? undefined : faultOf(input, estimate.columns);
  if (fault === undefined) return { estimate, input: input as Input | undefined };
  throw new Failure(
    EXIT.data,
    `${path} is damaged: its "input" ${fault}. Restore it from a copy, or fit the model again.`,
  );
}

function decode(text: string, path: string): SavedModel {
  try {
    return decodeModel(text, path);
  } catch (error) {
    const order = error instanceof TypeError ? ' The model comes first, then the data.' : '';
    throw new Failure(EXIT.data, (error as Error).message + order);
  }
}
