import { defineConfig } from 'vitest/config';

export default defineConfig({
  resolve: {
    alias: {
      'tfjs-cg/float64': '/src/float64.ts',
      'tfjs-cg/node': '/src/node.ts',
      'tfjs-cg': '/src/index.ts',
    },
  },
  test: {
    testTimeout: 120_000,
    hookTimeout: 600_000,
    projects: [
      {
        extends: true,
        test: {
          name: 'library',
          include: ['test/**/*.test.ts'],
          exclude: ['test/{package,backends}/**'],
        },
      },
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
