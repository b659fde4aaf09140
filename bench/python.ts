import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const VENV = '.cache/bench/venv';
const WINDOWS = process.platform === 'win32';

export const PYTHON: string = join(VENV, WINDOWS ? 'Scripts/python.exe' : 'bin/python');

/** Installs the pinned Python peers in a virtual environment, unless they are there. */
export function installPeers(): void {
  const install = ['install', '-q', '--disable-pip-version-check', '-r', 'bench/requirements.txt'];
  try {
    if (!existsSync(PYTHON)) {
      execFileSync(WINDOWS ? 'python' : 'python3', ['-m', 'venv', VENV], { stdio: 'inherit' });
    }
    execFileSync(PYTHON, ['-m', 'pip', ...install], { stdio: 'inherit' });
  } catch (cause) {
    const remedy = `install Python 3.11 or later with venv, delete ${VENV} and run again`;
    throw new Error(`The benchmark's peers did not install: ${remedy}.`, { cause });
  }
}

export function hasModule(name: string): boolean {
  const script = 'import sys, importlib.util as u; sys.exit(u.find_spec(sys.argv[1]) is None)';
  return spawnSync(PYTHON, ['-c', script, name]).status === 0;
}
