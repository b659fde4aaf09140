import * as tf from '@tensorflow/tfjs';
import type { WebGPUBackend } from '@tensorflow/tfjs-backend-webgpu';
import { activate, registeredBackends, startedBackend } from '../engine.js';
import { guardOf } from './guard.js';

const BACKEND = 'webgpu';
/** The priority that tfjs gives this backend. */
const PRIORITY = 3;
const SOFTWARE_NAMES = /swiftshader|llvmpipe|lavapipe|basic.render/i;

/** What tfjs's own start asks for, and more bindings, which let a kernel take more vectors. */
const WANTED_FEATURES: GPUFeatureName[] = ['timestamp-query', 'bgra8unorm-storage'];
const WANTED_LIMITS = [
  'maxBufferSize',
  'maxComputeInvocationsPerWorkgroup',
  'maxComputeWorkgroupSizeX',
  'maxComputeWorkgroupStorageSize',
  'maxComputeWorkgroupsPerDimension',
  'maxStorageBufferBindingSize',
  'maxStorageBuffersPerShaderStage',
] as const;

type AdapterInfo = Partial<GPUAdapterInfo> & { isFallbackAdapter?: boolean };
type Dawn = { create(options: string[]): GPU; globals: Record<string, unknown> };

/** Activates WebGPU: the backend that is running if its device works, or else a new one. */
export async function startWebgpu(acceptsSoftware: boolean): Promise<{ gpu: boolean }> {
  const running = (await startedBackend(BACKEND)) as WebGPUBackend | undefined;
  if (running && (await guardOf(running).deviceWorks())) {
    const { adapterInfo } = running.device as { adapterInfo?: AdapterInfo };
    const gpu = isHardware(adapterInfo ?? infoOf(await findAdapter()), acceptsSoftware);
    await activate(BACKEND);
    return { gpu };
  }

  const adapter = await findAdapter();
  const gpu = isHardware(infoOf(adapter), acceptsSoftware);
  const device = await openDevice(adapter);
  // Last, since the import makes webgpu tfjs's first choice whether or not it can start.
  const { WebGPUBackend } = await import('@tensorflow/tfjs-backend-webgpu');
  const backend = new WebGPUBackend(device, infoOf(adapter) as GPUAdapterInfo);
  guardOf(backend);
  if (registeredBackends().includes(BACKEND)) tf.removeBackend(BACKEND);
  tf.registerBackend(BACKEND, () => backend, PRIORITY);
  await activate(BACKEND);
  return { gpu };
}

async function findAdapter(): Promise<GPUAdapter> {
  const inNode = tf.env().getBool('IS_NODE');
  const lacksGlobals = !globalThis.navigator?.gpu || typeof GPUBufferUsage === 'undefined';
  if (inNode && lacksGlobals) installDawn(await loadDawn('webgpu'));
  if (!globalThis.navigator?.gpu) {
    throw new Error('navigator.gpu is missing; use a browser with WebGPU, on https or localhost');
  }
  // The flag is unregistered until the backend is imported, so `get` would throw.
  const savesPower = tf.env().getFlags().WEBGPU_USE_LOW_POWER_GPU;
  const powerPreference = savesPower ? 'low-power' : 'high-performance';
  const adapter = await navigator.gpu.requestAdapter({ powerPreference });
  if (adapter) return adapter;
  if (!inNode) throw new Error('the browser offers no adapter; turn on its hardware acceleration');
  // Or else a later import of the backend would register one that cannot start.
  if (lacksGlobals) Reflect.deleteProperty(navigator, 'gpu');
  throw new Error(
    "Dawn found no adapter; install your GPU's driver. On Linux, install libvulkan1 and set " +
      "VK_ICD_FILENAMES to a Vulkan driver's JSON file, such as Chromium's vk_swiftshader_icd.json",
  );
}

/** The name is a parameter so that bundlers leave this optional peer alone. */
async function loadDawn(packageName: string): Promise<Dawn> {
  try {
    return await import(/* webpackIgnore: true */ /* @vite-ignore */ packageName);
  } catch (cause) {
    const { code, message } = cause as Error & { code?: string };
    const remedy =
      code === 'ERR_REQUIRE_ESM'
        ? 'load tfjs-cg with import, or use Node 20.19 or later'
        : `run npm install ${packageName}`;
    const [summary] = message.split('\n');
    throw new Error(`the package ${packageName} did not load (${summary}); ${remedy}`, { cause });
  }
}

function installDawn({ create, globals }: Dawn): void {
  const scope = globalThis as Record<string, unknown>;
  for (const [name, value] of Object.entries(globals)) scope[name] ??= value;
  // From Node 21 on `navigator` exists and cannot be assigned, though it can be extended.
  scope.navigator ??= { userAgent: `Node.js/${Number.parseInt(process.versions.node, 10)}` };
  (scope.navigator as { gpu?: GPU }).gpu ??= create([]);
}

/** The fallback flag has moved from the adapter to its `info`, which older browsers lack. */
function infoOf(adapter: GPUAdapter): AdapterInfo {
  const { info, isFallbackAdapter } = adapter as {
    info?: AdapterInfo;
    isFallbackAdapter?: boolean;
  };
  const { vendor = '', architecture = '', device = '', description = '' } = info ?? {};
  const isFallback = info?.isFallbackAdapter ?? isFallbackAdapter;
  return { vendor, architecture, device, description, isFallbackAdapter: isFallback };
}

/** Throws on a software adapter, unless that is accepted. */
function isHardware(info: AdapterInfo, acceptsSoftware: boolean): boolean {
  const names = [info.description, info.architecture, info.device, info.vendor].filter(Boolean);
  if (!info.isFallbackAdapter && !SOFTWARE_NAMES.test(names.join())) return true;
  if (acceptsSoftware) return false;
  throw new Error(
    `its adapter (${names[0] ?? 'a fallback'}) is software, not a GPU; ` +
      "call selectBackend('webgpu') to use it anyway",
  );
}

async function openDevice(adapter: GPUAdapter): Promise<GPUDevice> {
  try {
    return await adapter.requestDevice({
      requiredFeatures: WANTED_FEATURES.filter((name) => adapter.features.has(name)),
      requiredLimits: Object.fromEntries(WANTED_LIMITS.map((name) => [name, adapter.limits[name]])),
    });
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new Error(`its adapter gave no device (${reason}); update the GPU's driver`, { cause });
  }
}
