import { existsSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { findChromium } from './chromium.js';

/** Linux distributions put a launcher on the PATH, and Chromium's libraries in one of these. */
const LIBRARY_FOLDERS = ['/usr/lib/chromium', '/usr/lib64/chromium-browser', '/opt/google/chrome'];

/** The manifest of the software Vulkan driver that comes with Chromium. */
export function findSwiftShader(): string | undefined {
  const chromium = findChromium();
  const beside = chromium && existsSync(chromium) ? [dirname(realpathSync(chromium))] : [];
  return [...beside, ...LIBRARY_FOLDERS]
    .map((folder) => join(folder, 'vk_swiftshader_icd.json'))
    .find((path) => existsSync(path));
}

/** The environment for a child process whose Dawn should use SwiftShader, if that is installed. */
export function softwareVulkan(): NodeJS.ProcessEnv {
  return { ...process.env, VK_ICD_FILENAMES: findSwiftShader() };
}

/** Points this process's Dawn at SwiftShader. Dawn also needs the system's libvulkan.so.1. */
export function useSwiftShader(): void {
  const manifest = findSwiftShader();
  if (!manifest) throw new Error('SwiftShader is missing: install chromium, or set CHROMIUM.');
  process.env.VK_ICD_FILENAMES = manifest;
}
