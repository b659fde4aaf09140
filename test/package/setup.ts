import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { TestProject } from 'vitest/node';
import { CHECKOUT, createConsumer, run } from './consumer.js';

declare module 'vitest' {
  interface ProvidedContext {
    consumers: { tarball: string; git: string };
  }
}

/** Installs the package outside the checkout: the work tree by tarball, and HEAD by git URL. */
export default function setup(project: TestProject) {
  const root = mkdtempSync(join(tmpdir(), 'tfjs-cg-'));
  const cleanUp = () => rmSync(root, { recursive: true, force: true });
  try {
    run(CHECKOUT, 'npm', 'pack', '--pack-destination', root);
    const tarball = join(root, readdirSync(root)[0]);
    project.provide('consumers', {
      tarball: createConsumer(join(root, 'tarball'), tarball),
      git: createConsumer(join(root, 'git'), `git+${pathToFileURL(join(CHECKOUT, '.'))}`),
    });
  } catch (error) {
    cleanUp();
    throw error;
  }
  return cleanUp;
}
