import * as tf from '@tensorflow/tfjs';
import { activate, registeredBackends } from '../engine.js';
import { contextIsLost } from './context-loss.js';
import type { WebglBackend } from './internals.js';
import { requireWebgl2Float32 } from './requirements.js';

const SOFTWARE_RENDERER = /swiftshader|llvmpipe|softpipe|basic render|software/i;
/** The priority that tfjs gives this backend. */
const PRIORITY = 2;

/** Activates the webgl backend, on a new context if its own was lost. */
export async function startWebgl(acceptsSoftware: boolean): Promise<{ gpu: boolean }> {
  // tfjs registers it only in a page or a worker.
  if (!registeredBackends().includes('webgl')) throw new Error('WebGL needs a browser');
  const software = softwareRenderer();
  if (software !== undefined) {
    if (!acceptsSoftware) throw new Error(`WebGL has only a software renderer here (${software})`);
    allowSoftware();
  }
  requireWebgl2Float32();
  if (hasLostContext()) {
    const factory = tf.findBackendFactory('webgl');
    tf.removeBackend('webgl');
    tf.registerBackend('webgl', factory, PRIORITY);
    if (hasLostContext()) throw new Error('the WebGL context was lost again; reload the page');
  }
  await activate('webgl');
  return { gpu: software === undefined };
}

function hasLostContext(): boolean {
  const backend = tf.findBackend('webgl') as WebglBackend | null;
  return backend !== null && contextIsLost(backend);
}

/** The renderer's name, unless it is a GPU. Asks a context of our own, since tfjs caches answers. */
function softwareRenderer(): string | undefined {
  const fast = newContext({ failIfMajorPerformanceCaveat: true });
  const gl = fast ?? newContext({});
  if (!gl) {
    throw new Error(
      'the browser gives no WebGL 2 context; turn on hardware acceleration, or reload the page ' +
        "after a GPU reset, or use selectBackend('wasm')",
    );
  }
  const details = gl.getExtension('WEBGL_debug_renderer_info');
  const renderer = String(gl.getParameter(details?.UNMASKED_RENDERER_WEBGL ?? gl.RENDERER));
  // A page may hold only a few contexts.
  gl.getExtension('WEBGL_lose_context')?.loseContext();
  return fast && !SOFTWARE_RENDERER.test(renderer) ? undefined : renderer;
}

function newContext(attributes: WebGLContextAttributes): WebGL2RenderingContext | null {
  if (typeof document !== 'undefined') {
    return document.createElement('canvas').getContext('webgl2', attributes);
  }
  if (typeof OffscreenCanvas === 'undefined') return null;
  return new OffscreenCanvas(1, 1).getContext('webgl2', attributes);
}

function allowSoftware(): void {
  const flags = tf.env();
  flags.set('SOFTWARE_WEBGL_ENABLED', true);
  // tfjs remembers finding no WebGL before software was allowed.
  if (flags.getNumber('WEBGL_VERSION') === 0) {
    flags.set('WEBGL_VERSION', 2);
    flags.set('HAS_WEBGL', true);
  }
}
