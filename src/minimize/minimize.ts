import * as tf from '@tensorflow/tfjs';
import { COMPILE_CHECK, type CompileOption, Compiler, NOT_COMPILED } from '../autodiff/compiler.js';
import { CLUSTER_CHECKS, type ClusterOption } from '../cluster/cluster.js';
import { totalWork } from '../compiler/work.js';
import { Budget } from '../core/budget.js';
import { checkOptions, oneOf } from '../core/option-checks.js';
import { PRECISIONS } from '../core/precision.js';
import type { Result } from '../core/result.js';
import { Scope } from '../core/scope.js';
import type { Device } from '../device/contract.js';
import type { Entries } from '../device/executor.js';
import { float64Device } from '../device/float64/index.js';
import { activeDevice, activeExecutor, deviceReady } from '../device/index.js';
import { SlowWatch } from '../device/slow-backend.js';
import { float64Executor } from '../device/wasm/float64-executor.js';
import type { SeparableTerm } from '../solver/coordinates.js';
import {
  resolveSettings,
  type Settings,
  SOLVER_CHECKS,
  type SolverOptions,
} from '../solver/options.js';
import type { ClusterDriver } from './cluster-driver.js';
import { type Call, CompiledObjective, recordCall } from './compiled-objective.js';
import { type Driver, ONE_PROCESS } from './driver.js';
import {
  EagerObjective,
  type FlatFunction,
  flatFunction,
  type TensorObjective,
} from './flat-function.js';
import { type Plan, planOf } from './plan.js';
import { checkFloat64, isCheapInFloat64, type PrecisionOption, roundingOp } from './precision.js';
import { checkPreconditioner, flatPreconditioner, placedPreconditioner } from './preconditioner.js';
import {
  checkTerm,
  givenParts,
  mapTerm,
  SEPARABLE_CHECKS,
  type SeparableOptions,
} from './separable.js';
import { type Entrywise, Structure, type VariablesLike } from './structure.js';

export interface MinimizeOptions<X = never>
  extends SolverOptions<X>,
    SeparableOptions<Entrywise<X>>,
    ClusterOption {
  /** Whether to compile the objective to fused kernels. Default `'auto'`. */
  compile?: CompileOption;
  /** Of the arithmetic. Default `'auto'`: float64 where it costs little. */
  precision?: PrecisionOption;
}

export interface MinimizeResult<X> extends Result<X> {
  /** After a run in float64, all the digits of x, flat. */
  readonly values?: Float64Array;
  readonly plan: Plan;
}

const CHECKS = {
  ...SOLVER_CHECKS,
  ...SEPARABLE_CHECKS,
  ...CLUSTER_CHECKS,
  compile: COMPILE_CHECK,
  precision: oneOf(['auto', 'float32', 'float64']),
};

/** Where float64 was not asked for, x is wanted to the last digit of float32. */
const ROUNDED_X_TOLERANCE = 1e-7;

/** In additions: the solver's own passes over a variable, for each evaluation. */
const WORK_PER_VARIABLE = 32;

/**
 * Minimises a smooth objective from `x0`. The caller owns `x0`, which is
 * left as it is, and the result's `x`. Numerical outcomes are results; only misuse throws.
 */
export async function minimize<X extends VariablesLike<X>>(
  objective: TensorObjective<X>,
  x0: X,
  options: MinimizeOptions<X> = {},
): Promise<MinimizeResult<X>> {
  if (options?.cluster === undefined) {
    checkOptions(options, CHECKS);
    return minimizeChecked(objective, x0, options);
  }
  const { withRanks, ClusterDriver } = await import('./cluster-driver.js');
  return withRanks(
    options,
    (ranks) => {
      checkOptions(options, CHECKS);
      return minimizeChecked(
        objective,
        x0,
        { ...options, ...ranks?.limits },
        ranks && ((structure, term) => ClusterDriver.create(ranks, options, structure, term)),
      );
    },
    ({ x }) => tf.dispose(x as tf.TensorContainer),
  );
}

async function minimizeChecked<X extends VariablesLike<X>>(
  objective: TensorObjective<X>,
  x0: X,
  options: MinimizeOptions<X>,
  joinRanks?: (
    structure: Structure<X>,
    term: SeparableTerm<Float64Array>,
  ) => Promise<ClusterDriver>,
): Promise<MinimizeResult<X>> {
  const budget = new Budget(resolveSettings(options));
  const structure = new Structure(x0, 'x0');
  const f = flatFunction(objective, structure);
  await deviceReady();
  await checkPreconditioner(options.preconditioner, structure);
  const isCompiled = typeof objective === 'function' && options.compile !== false;
  if (options.precision === 'float64') checkFloat64(isCompiled);
  const term = await separableTerm(options, structure);
  const cluster = await joinRanks?.(structure, term);
  // A cluster's driver applies the separable term and the preconditioner itself, to the sum.
  const run = cluster
    ? new Run(cluster, cluster.asTerm(f), budget, options, {})
    : new Run(
        ONE_PROCESS,
        f,
        budget,
        options,
        term,
        flatPreconditioner(options.preconditioner, structure),
      );
  try {
    const own = structure.join(structure.list(x0, 'x0'));
    const given = run.scope.adopt(cluster ? await cluster.sharedStart(own) : own);
    const start = run.scope.adopt(withinBounds(given, term));
    run.scope.free(given);
    const result = await (isCompiled
      ? run.compiled(start)
      : run.eager(start, typeof objective !== 'function'));
    return { ...result, x: structure.arrange(structure.split(result.x)) };
  } finally {
    run.scope.dispose();
  }
}

async function separableTerm<X extends VariablesLike<X>>(
  options: MinimizeOptions<X>,
  structure: Structure<X>,
): Promise<SeparableTerm<Float64Array>> {
  const term: Record<string, Float64Array> = {};
  for (const { part, name, given } of givenParts(options)) {
    const entries =
      typeof given === 'number' ? Float64Array.of(given) : await structure.read(given, name);
    // x is returned in float32, and has to meet its bounds there.
    term[part] =
      options.precision === 'float64' || part === 'l1' ? entries : entries.map(Math.fround);
  }
  return checkTerm(term, (position, name) => structure.nameEntry(position, name));
}

/** A new tensor. The solver projects too, but a compiled objective is first called before that. */
function withinBounds(x: tf.Tensor, { lower, upper }: SeparableTerm<Float64Array>): tf.Tensor {
  return tf.tidy(() => {
    const raised = lower ? tf.maximum(x, Float32Array.from(lower)) : tf.reshape(x, [-1]);
    return upper ? tf.minimum(raised, Float32Array.from(upper)) : raised;
  });
}

/** One call of `minimize`, on flat vectors. Its scope owns each result's x. */
class Run {
  private readonly device = activeDevice();
  readonly scope = new Scope(this.device);

  constructor(
    private readonly driver: Driver,
    private readonly f: FlatFunction,
    private readonly budget: Budget,
    private readonly options: Omit<MinimizeOptions, 'preconditioner' | 'bounds' | 'l1'> & {
      preconditioner?: unknown;
    },
    private readonly term: SeparableTerm<Float64Array>,
    private readonly precondition?: (gradient: tf.Tensor) => tf.Tensor,
  ) {}

  async eager(start: tf.Tensor, hasSuppliedGradient: boolean): Promise<MinimizeResult<tf.Tensor>> {
    const { device, scope, precondition, driver, options } = this;
    // Other ranks may be compiled, and ask whether all can run in float64.
    if ((options.precision ?? 'auto') === 'auto') await driver.holdsForAll(false);
    const watch = new SlowWatch(hasSuppliedGradient ? 'valueAndGradient' : 'compile: false');
    const objective = new EagerObjective(
      (x) => watch.time(() => this.f(x)),
      hasSuppliedGradient,
      precondition && ((g, own) => own.adopt(precondition(g))),
      mapTerm(this.term, (part) => scope.adopt(device.upload(part))),
    );
    const problem = { device, objective, size: start.size, x0: scope.release(start) };
    const { result, settings } = await driver.solve(problem, options, this.budget);
    scope.adopt(result.x);
    const place = { device: device.name, precision: device.precision };
    return { ...result, plan: planOf(settings, options, place, NOT_COMPILED) };
  }

  async compiled(
    start: tf.Tensor,
    precision = this.options.precision ?? 'auto',
  ): Promise<MinimizeResult<tf.Tensor>> {
    const { scope, driver } = this;
    const compiler = scope.own(new Compiler(activeExecutor()));
    if (precision === 'float64') {
      const precise = scope.own(compiler.on(float64Executor()));
      const first = this.record(precise, start);
      const op = roundingOp(first);
      if (op)
        throw new RangeError(
          `The objective uses ${op}, which has no float64 form. Write it with other ops, or use precision: 'auto'.`,
        );
      return (await this.inFloat64(precise, first, start)).result;
    }
    const first = this.record(compiler, start);
    if (precision === 'auto' && (await driver.holdsForAll(isCheapInFloat64(first)))) {
      const precise = scope.own(compiler.on(float64Executor()));
      const { result, wasInterrupted } = await this.inFloat64(precise, first, start, {
        xTolerance: ROUNDED_X_TOLERANCE,
      });
      // A later call rounded some of its work, which a float64 run would mistake for a kink.
      const wasWhole = await driver.holdsForAll(!wasInterrupted);
      return !wasWhole && !this.budget.exhaustion() && result.status === 'line-search-failed'
        ? this.compiled(result.x, 'float32')
        : result;
    }
    return this.inFloat32(compiler, first, start);
  }

  private inFloat32(
    compiler: Compiler<tf.Tensor>,
    first: Call,
    start: tf.Tensor,
  ): Promise<MinimizeResult<tf.Tensor>> {
    const { scope, precondition } = this;
    const unused = [first];
    const work = totalWork(first.outputs) + WORK_PER_VARIABLE * start.size;
    return this.driver.withPlacement(work, async (placement) => {
      const { device, isAside } = placement;
      // A run that wasm could not hold has used up the first call.
      const call = unused.pop() ?? this.record(compiler, start);
      const placed = isAside ? scope.own(compiler.on(placement.executor())) : compiler;
      const x0 = isAside ? placement.bring(start) : scope.release(start);
      const own = placedPreconditioner(precondition, placement);
      const { result } = await this.solve(device, placed, call, x0, own);
      const x = scope.adopt(placement.fetch(scope.adopt(result.x)));
      return { ...result, x };
    });
  }

  private record(compiler: Compiler<Entries>, start: tf.Tensor): Call {
    const call = recordCall(compiler, this.f, start, start.size);
    this.scope.own(call.recording);
    return call;
  }

  private async inFloat64(
    compiler: Compiler<Float64Array>,
    first: Call,
    start: tf.Tensor,
    answer?: Settings['answer'],
  ): Promise<{ result: MinimizeResult<tf.Tensor>; wasInterrupted: boolean }> {
    const { device, precondition } = this;
    const onHost =
      precondition &&
      ((g: Float64Array): Float64Array =>
        new Float64Array(tf.tidy(() => precondition(device.upload(g)).dataSync<'float32'>())));
    const x0 = new Float64Array(start.dataSync<'float32'>());
    const { result, wasInterrupted } = await this.solve(
      float64Device,
      compiler,
      first,
      x0,
      onHost,
      // x is returned as a float32 tensor, and has to fit in one.
      { ...answer, horizon: PRECISIONS.float32.horizon },
    );
    return {
      result: { ...result, x: this.scope.adopt(device.upload(result.x)), values: result.x },
      wasInterrupted,
    };
  }

  private async solve<V extends Entries>(
    device: Device<V>,
    compiler: Compiler<V>,
    first: Call,
    x0: V,
    precondition?: (gradient: V) => V,
    answer?: Settings['answer'],
  ): Promise<{ result: MinimizeResult<V>; wasInterrupted: boolean }> {
    const { recording, outputs } = first;
    const scope = this.scope.own(new Scope(device));
    const objective = new CompiledObjective(compiler, this.f, {
      first,
      isRecordedOnce: this.options.compile === 'once' && !recording.isInterrupted,
      precondition: precondition && ((g, own) => own.adopt(precondition(g))),
      separable: mapTerm(this.term, (part) => scope.adopt(device.upload(part))),
      scalar: (value) => device.upload(Float64Array.of(value)),
    });
    const problem = {
      device,
      objective,
      x0,
      size: outputs[1].size,
      work: totalWork(outputs),
      answer,
    };
    const { result, settings } = await this.driver.solve(problem, this.options, this.budget);
    const plan = planOf(
      settings,
      this.options,
      {
        device: device.precision === 'float64' ? this.device.name : device.name,
        precision: device.precision,
      },
      compiler.plan,
      objective.usesCachedProducts,
    );
    return { result: { ...result, plan }, wasInterrupted: objective.wasInterrupted };
  }
}
