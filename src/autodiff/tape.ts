// Reverse-mode differentiation of tfjs ops, by our rules, tfjs's registered gradients and customGrad.
// tfjs's own tape saves copies that are not on the tape, which makes second derivatives wrong, and
// fails on comparisons. This one saves the tensors themselves, and follows float32 only.
import * as tf from '@tensorflow/tfjs';
import { isCallersGradient, isCallersKernel } from '../device/registry.js';
import { untaped } from '../device/untaped.js';
import {
  type Attributes,
  type CustomCall,
  type EngineMethods,
  isUntaped,
  type Operands,
  runningOp,
} from './engine-hooks.js';
import { isLazy, retain } from './lazy-tensor.js';
import {
  COMPOSITES,
  guardsOf,
  noGradient,
  PIECEWISE_CONSTANT,
  RULES,
  SHIFTED_OPS,
  TRANSPARENT_OPS,
} from './rules/index.js';
import type { BackwardCall, History, KernelCall } from './rules/rule.js';

type Gradients = Record<string, () => tf.Tensor>;

interface Entry extends Omit<KernelCall, 'upstreams'> {
  readonly kernel: string;
  /** Of a customGrad. */
  readonly custom?: { readonly saved: tf.Tensor[]; readonly gradient: CustomCall['backwardsFunc'] };
}

/** How far back a composite can look, which keeps the search short on a long tape. */
const RECENT_CALLS = 4;

const carriesGradient = ({ dtype }: tf.Tensor): boolean =>
  dtype === 'float32' || dtype === 'complex64';

function suitsComposite(inputs: Operands): boolean {
  const given = Object.values(inputs).filter(Boolean);
  return given.some(({ dtype }) => dtype === 'float32') && given.every(({ size }) => size > 0);
}

export class Tape implements History {
  /** It owns a handle on each tensor of each. */
  private readonly entries: Entry[] = [];
  /** For each tensor that depends on one being differentiated, its place among them. */
  private readonly watched = new Map<number, number>();
  private isOn = true;

  get length(): number {
    return this.entries.length;
  }

  watch(tensors: readonly tf.Tensor[]): void {
    for (const { id } of tensors)
      if (!this.watched.has(id)) this.watched.set(id, this.watched.size);
  }

  isWatched({ id }: tf.Tensor): boolean {
    return this.watched.has(id);
  }

  operandsOf({ id }: tf.Tensor, kernel: string): Operands | undefined {
    const source = this.entries.slice(-RECENT_CALLS).find(({ outputs }) => outputs[0].id === id);
    const isSource = this.isOn && source?.kernel === kernel;
    return isSource && !isCallersGradient(kernel) && !isCallersKernel(kernel)
      ? source.inputs
      : undefined;
  }

  hooks(next: EngineMethods): Partial<EngineMethods> {
    return {
      runKernel: (kernel, inputs, attrs = {}) => {
        if (isUntaped()) return next.runKernel(kernel, inputs, attrs);
        const composite = COMPOSITES[kernel];
        const isStock = composite && !isCallersKernel(kernel) && !isCallersGradient(kernel);
        const composed =
          isStock && suitsComposite(inputs) && tf.tidy(() => composite(inputs, attrs, this));
        if (composed) return composed;
        const result = next.runKernel(kernel, inputs, attrs);
        const isShift =
          kernel === 'Max' && (SHIFTED_OPS.has(runningOp(1)) || SHIFTED_OPS.has(runningOp(2)));
        if (!isShift) this.record(kernel, inputs, attrs, Array.isArray(result) ? result : [result]);
        return result;
      },
      runKernelFunc: (call) =>
        'kernelName' in call ? next.runKernelFunc(call) : this.runCustom(call),
      gradients: (f, xs, upstream, allowsNone) => this.nested(f, xs, upstream, allowsNone),
    };
  }

  /**
   * Equal for two tapes whose gradients of y are the same graph. None if a part of this one is not
   * recorded, or has a gradient of the caller's, which may do anything.
   */
  signature(y: tf.Tensor): number[] | undefined {
    const signature = [this.watched.get(y.id) ?? -1];
    const kernels = new Set<string>();
    for (const { kernel, inputs, outputs, custom } of this.entries) {
      if (custom || !isLazy(outputs[0])) return undefined;
      kernels.add(kernel);
      signature.push(outputs[0].lazy.call);
      for (const name in inputs) signature.push(this.watched.get(inputs[name].id) ?? -1);
    }
    return [...kernels].some(isCallersGradient) ? undefined : signature;
  }

  /** The last gradients that the tape gives: it frees each tensor after its last use. */
  finish(y: tf.Tensor, xs: readonly tf.Tensor[]): (tf.Tensor | undefined)[] {
    this.isOn = false;
    return this.backward(y, undefined, xs, 0);
  }

  dispose(): void {
    for (const entry of this.entries) release(entry);
  }

  private record(
    kernel: string,
    given: Operands,
    attrs: Attributes,
    results: tf.Tensor[],
    custom?: Entry['custom'],
  ): boolean {
    let isNeeded = false;
    for (const name in given) isNeeded ||= given[name] != null && this.watched.has(given[name].id);
    if (!isNeeded || !this.isOn) return false;
    this.watch(results);
    if (!results.some(carriesGradient)) return false;
    if (PIECEWISE_CONSTANT.has(kernel) && !isCallersGradient(kernel)) return false;
    const inputs = (Array.isArray(given) ? [] : {}) as Operands;
    // An operand may be missing, or be a ragged op's array of int32 tensors.
    for (const name in given) if (given[name]?.dtype) inputs[name] = retain(given[name]);
    this.entries.push({ kernel, inputs, attrs, outputs: results.map(retain), custom });
    return true;
  }

  /** The ops inside are taped too, for a second derivative that goes through what they saved. */
  private runCustom({ inputs, forwardFunc, backwardsFunc }: CustomCall): tf.Tensor {
    if (isUntaped() || TRANSPARENT_OPS.has(runningOp())) {
      return tf.tidy(() => forwardFunc(tf.backend(), () => undefined));
    }
    const saved: tf.Tensor[] = [];
    let isRecorded = false;
    try {
      return tf.tidy(() => {
        const inner = forwardFunc(tf.backend(), (tensors) => {
          tf.dispose(saved.splice(0, saved.length, ...tensors.map(retain)));
        });
        const outer = untaped(() => tf.reshape(inner, inner.shape));
        for (const [at, tensor] of saved.entries()) {
          const isInput = Object.values(inputs).some(({ id }) => id === tensor.id);
          if (tensor.id === inner.id && !isInput) tf.dispose(saved.splice(at, 1, retain(outer)));
        }
        isRecorded = this.record('customGrad', inputs, {}, [outer], {
          saved,
          gradient: backwardsFunc,
        });
        return outer;
      });
    } finally {
      if (!isRecorded) tf.dispose(saved);
    }
  }

  /** tf.grad and its kin, inside the function being differentiated. */
  private nested(
    f: () => tf.Tensor,
    xs: tf.Tensor[],
    upstream?: tf.Tensor,
    allowsNone = false,
  ): ReturnType<EngineMethods['gradients']> {
    const { state } = tf.engine();
    const [start, wasOn, { kernelDepth }] = [this.entries.length, this.isOn, state];
    const earlier = this.watched.size;
    this.watch(xs);
    this.isOn = true;
    state.kernelDepth = 0;
    try {
      const value = tf.tidy('forward', f);
      if (!(value instanceof tf.Tensor))
        throw new Error('The result y returned by f() must be a tensor.');
      // A value that f computed, but through comparisons alone or from other tensors, is flat in x.
      const isFlat = !allowsNone && (this.watched.get(value.id) ?? -1) >= earlier;
      const grads = this.backward(value, upstream ?? undefined, xs, start).map((gradient, at) =>
        isFlat ? (gradient ?? tf.zerosLike(xs[at])) : gradient,
      );
      // The gradient of a linear function is constant, and can be differentiated again.
      if (wasOn) this.watch(grads.filter((gradient) => gradient !== undefined));
      if (!allowsNone && grads.every((gradient) => gradient === undefined)) {
        throw new Error(
          'Cannot compute gradient of y=f(x) with respect to x. Make sure that the f you passed encloses all operations that lead from x to y.',
        );
      }
      return { value, grads };
    } finally {
      this.isOn = wasOn;
      state.kernelDepth = kernelDepth;
    }
  }

  private backward(
    y: tf.Tensor,
    seed: tf.Tensor | undefined,
    xs: readonly tf.Tensor[],
    start: number,
  ): (tf.Tensor | undefined)[] {
    const entries = this.entries.slice(start);
    const reached = new Set(xs.map(({ id }) => id));
    for (const { inputs, outputs } of entries) {
      if (Object.values(inputs).some(({ id }) => reached.has(id)))
        for (const { id } of outputs) reached.add(id);
    }
    const sums = new Map<number, tf.Tensor>();
    const guarded = new Map<number, number>();
    const add = ({ id }: tf.Tensor, part: tf.Tensor, guards = 0): void => {
      if (guards) guarded.set(id, guards | (guarded.get(id) ?? 0));
      const old = sums.get(id);
      sums.set(id, retain(old ? tf.add(old, part) : part));
      old?.dispose();
    };
    try {
      tf.tidy(() => add(y, seed ?? tf.fill(y.shape, 1, 'float32')));
      for (const entry of entries.reverse()) {
        const upstreams = entry.outputs.map(({ id }) => sums.get(id));
        const needed = Object.entries(entry.inputs).filter(
          ([, x]) => reached.has(x.id) && carriesGradient(x),
        );
        if (needed.length > 0 && upstreams.some(Boolean)) {
          tf.tidy(() => {
            const inherited = entry.outputs.reduce(
              (all, { id }) => all | (guarded.get(id) ?? 0),
              0,
            );
            const guards = guardsOf(entry.kernel, entry.inputs, inherited);
            const gradients = gradientsOf(entry, { upstreams, guards, isFinal: !this.isOn });
            for (const [name, x] of needed)
              tf.tidy(() => add(x, gradientOf(entry.kernel, gradients, name, x), guards));
          });
        }
        tf.dispose(upstreams as tf.Tensor[]);
        if (!this.isOn) release(entry);
      }
      return xs.map(
        ({ id, shape }) => sums.get(id) && tf.reshape(sums.get(id) as tf.Tensor, shape),
      );
    } finally {
      tf.dispose([...sums.values()]);
    }
  }
}

function release({ inputs, outputs, custom }: Entry): void {
  for (const name in inputs) inputs[name].dispose();
  for (const tensor of outputs) tensor.dispose();
  if (custom) tf.dispose(custom.saved);
}

function gradientsOf(
  entry: Entry,
  pass: Pick<BackwardCall, 'upstreams' | 'guards' | 'isFinal'>,
): Gradients {
  const { upstreams } = pass;
  const { kernel, inputs, outputs, attrs, custom } = entry;
  const dy = upstreams[0] as tf.Tensor;
  if (custom) return custom.gradient(dy, custom.saved);
  const rule = RULES[kernel];
  if (rule && !isCallersGradient(kernel))
    return rule({ inputs, outputs, attrs, ...pass, dy, y: outputs[0] });
  const registered = tf.getGradient(kernel);
  if (!registered) throw noGradient(kernel);
  const { inputsToSave = [], outputsToSave = [], saveAllInputs, gradFunc } = registered;
  const saved = [
    ...(saveAllInputs ? Object.values(inputs) : inputsToSave.map((name) => inputs[name])),
    ...outputs.filter((_, at) => outputsToSave[at]),
  ];
  const all = upstreams.map((upstream, at) => upstream ?? tf.zerosLike(outputs[at]));
  // These kernels return a list, and their gradients take one even where it has a single entry.
  const isList = all.length > 1 || kernel === 'Unpack' || kernel === 'SplitV';
  return gradFunc(isList ? all : all[0], saved, attrs) as Gradients;
}

function gradientOf(kernel: string, gradients: Gradients, name: string, x: tf.Tensor): tf.Tensor {
  if (!gradients[name]) throw noGradient(kernel, name);
  const gradient = gradients[name]();
  if (gradient.dtype !== x.dtype || !tf.util.arraysEqual(gradient.shape, x.shape)) {
    throw new Error(
      `The gradient of ${kernel} for its input '${name}' must be ${x.dtype} of shape [${x.shape}], but is ${gradient.dtype} of shape [${gradient.shape}].`,
    );
  }
  return gradient;
}
