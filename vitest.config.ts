import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const SLOW = 'test/**/*.slow.test.ts';
/** These mock a module, change tfjs's registries, or import a fixture that has its own afterAll. */
const ISOLATED = [
  'test/{autodiff,cli,compatibility,node}/**/*.test.ts',
  'test/device/{contract,select-backend}.test.ts',
];

export default defineConfig({
  resolve: {
    alias: {
      'tfjs-cg/float64': '/src/float64.ts',
      'tfjs-cg/mpi': '/src/mpi.ts',
      'tfjs-cg/node': '/src/node.ts',
      'tfjs-cg': '/src/index.ts',
    },
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 600_000,
    // The default leaves a core idle, which on two cores is half the machine.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        extends: true,
        test: {
          name: 'library',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{package,backends,mpi}/**', SLOW, ...ISOLATED],
          // Importing tfjs takes about a second, so these files share a worker's modules.
          isolate: false,
        },
      },
      { extends: true, test: { name: 'isolated', include: ISOLATED, exclude: [SLOW] } },
      // Large problems, random inputs, and programs that start a process of their own.
      { extends: true, test: { name: 'slow', include: [SLOW] } },
      // These need Chromium and `npm run setup:tfjs-node`. A software GPU takes every core.
      {
        extends: true,
        test: {
          name: 'backends',
          include: ['test/backends/**/*.test.ts'],
          testTimeout: 900_000,
          fileParallelism: false,
        },
      },
      // These need MPICH and Open MPI. A job has more ranks than a small machine has cores.
      {
        extends: true,
        test: { name: 'mpi', include: ['test/mpi/**/*.test.ts'], fileParallelism: false },
      },
      // These need the registry, git and Chromium, so plain `npm test` leaves them out.
      {
        extends: true,
        test: {
          name: 'package',
          include: ['test/package/**/*.test.ts'],
          globalSetup: 'test/package/setup.ts',
        },
      },
    ],
  },
});
