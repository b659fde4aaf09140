import { activeNodeBackend } from '../../../../src/device/tensorflow/binding.js';
import { type Meter, watch } from '../meter.js';

/** Counts at the native binding, which every op, upload and read goes through. */
export const meter: Meter = (traffic) => {
  const backend = activeNodeBackend();
  const { binding } = backend;
  // The binding's own methods are read-only, so the backend is given a copy to call.
  const members = Object.getOwnPropertyNames(binding).map((name) => [name, binding[name]]);
  const watched = Object.fromEntries(members);
  watch(watched, 'executeOp', () => traffic.launches++);
  watch(watched, 'createTensor', ([, , values]) => traffic.noteUpload(values.byteLength ?? 0));
  watch(watched, 'tensorDataSync', (_, values) => traffic.noteRead(values.byteLength ?? 0));
  backend.binding = watched;
  return [
    () => {
      backend.binding = binding;
    },
  ];
};
