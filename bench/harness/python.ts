import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';

const VENV = '.cache/bench/venv';
const MULTICORE = 'liblinear-multicore==2.50.0';
const TORCH = 'torch==2.16.0';
const WINDOWS = process.platform === 'win32';

export const PYTHON: string = join(VENV, WINDOWS ? 'Scripts/python.exe' : 'bin/python');

function install(...what: string[]): void {
  const pip = ['-m', 'pip', 'install', '-q', '--disable-pip-version-check'];
  execFileSync(PYTHON, [...pip, ...what], { stdio: 'inherit' });
}

/** Installs the pinned Python peers in a virtual environment, unless they are there. */
export function installPeers(): void {
  try {
    if (!existsSync(PYTHON)) {
      execFileSync(WINDOWS ? 'python' : 'python3', ['-m', 'venv', VENV], { stdio: 'inherit' });
    }
    install('-r', 'bench/requirements.txt');
  } catch (cause) {
    const remedy = `install Python 3.11 or later with venv, delete ${VENV} and run again`;
    throw new Error(`The benchmark's peers did not install: ${remedy}.`, { cause });
  }
}

/** LIBLINEAR's multicore build, which needs a compiler with OpenMP. Says whether it is there. */
export function installMulticore(): boolean {
  const folder = join(VENV, 'multicore');
  try {
    if (!existsSync(folder)) install('--no-deps', '--target', folder, MULTICORE);
    return true;
  } catch {
    return false;
  }
}

/** On Linux, PyPI's only build brings several gigabytes of CUDA, so it waits to be asked for. */
export function installTorch(): void {
  install(TORCH);
}

/** The installed version of each of these Python packages that is present. */
export function versionsOf(...names: string[]): string[] {
  const list = ['-m', 'pip', 'list', '--disable-pip-version-check', '--format', 'freeze'];
  const lines = execFileSync(PYTHON, list, { encoding: 'utf8' }).trim().split(/\s+/);
  const packages = lines.map((line) => line.split('=='));
  return packages.filter(([name]) => names.includes(name)).map((parts) => parts.join(' '));
}

export function hasModule(name: string): boolean {
  const script = 'import sys, importlib.util as u; sys.exit(u.find_spec(sys.argv[1]) is None)';
  return spawnSync(PYTHON, ['-c', script, name]).status === 0;
}
