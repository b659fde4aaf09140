import { activeNodeBackend } from '../../../../src/device/tensorflow/binding.js';
import { type Meter, watch } from '../meter.js';

/** The attributes that give the type of an operand which a GPU needs in its own memory. */
const DEVICE_OPERANDS = ['SrcT', 'Tindices', 'TI'];

/**
 * Counts at the native binding, which every op, upload and read goes through. Waits are those of a
 * GPU, on any device: a copy to it blocks if an op has been queued since the last wait. The binding
 * copies all but int32 tensors at once, and TensorFlow copies those for each op that needs them.
 */
export const meter: Meter = (traffic) => {
  const backend = activeNodeBackend();
  const { binding } = backend;
  // The binding's own methods are read-only, so the backend is given a copy to call.
  const members = Object.getOwnPropertyNames(binding).map((name) => [name, binding[name]]);
  const watched = Object.fromEntries(members);
  let isBusy = false;
  const copyToDevice = () => {
    if (isBusy) traffic.waits++;
    isBusy = false;
  };
  watch(watched, 'executeOp', ([, attributes]) => {
    const isCopied = ({ name, value }) =>
      DEVICE_OPERANDS.includes(name) && value === watched.TF_INT32;
    if (attributes.some(isCopied)) copyToDevice();
    traffic.launches++;
    isBusy = true;
  });
  watch(watched, 'createTensor', ([, type, values]) => {
    traffic.noteUpload(values.byteLength ?? 0);
    if (type !== watched.TF_INT32 && type !== watched.TF_STRING) copyToDevice();
  });
  watch(watched, 'tensorDataSync', (_, values) => {
    traffic.noteRead(values.byteLength ?? 0);
    isBusy = false;
  });
  backend.binding = watched;
  return [
    () => {
      backend.binding = binding;
    },
  ];
};
