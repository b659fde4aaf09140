import { selectBackend } from 'tfjs-cg';
import { beforeAll, describe, it } from 'vitest';
import { solverCases } from '../backends/cases.js';

describe.each(['wasm', 'cpu'])('on %s', (backend) => {
  beforeAll(() => selectBackend(backend));
  for (const { title, run } of solverCases) it(title, () => run(undefined));
});
