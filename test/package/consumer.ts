import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));

// Before 20.19, Node cannot require an ES module. This flag makes later versions behave the same.
export const requiresModules =
  'require_module' in process.features && process.features.require_module;
export const likeEarlyNode = requiresModules ? ['--no-experimental-require-module'] : [];

/** Runs a command and returns its output, or throws with all that it printed. */
export function run(cwd: string, command: string, ...args: string[]) {
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, encoding: 'utf8' });
  if (status === 0) return stdout.trim();
  throw new Error(`${command} ${args.join(' ')} failed:\n${error ?? stdout + stderr}`);
}

/** Makes a project that has installed tfjs and the package from `source`, and no optional peer. */
export function createConsumer(folder: string, source: string) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "private": true }');
  run(folder, 'npm', 'install', '--prefer-offline', '--no-audit', '@tensorflow/tfjs', source);
  return folder;
}
