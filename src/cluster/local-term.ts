// One rank's term of a sum, evaluated on its own device for points on the host.
import { Batch } from '../core/batch.js';
import { Scope } from '../core/scope.js';
import { runAsync } from '../core/task.js';
import type { VectorSpace } from '../core/vector-space.js';
import { scale } from '../device/float64/space.js';
import type { Floats } from '../device/rows.js';
import type { Cache, CheapLine, Evaluation, Objective } from '../solver/objective.js';

export interface LocalParts<V> {
  readonly space: VectorSpace<V>;
  /** Only its `prepare` and `evaluate` are used. */
  readonly objective: Objective<V>;
  /** The term is this times the objective. */
  readonly weight: number;
  /** A point or a direction, for the objective. It may be any linear map… */
  upload(vector: Float64Array): V;
  /** …if this is its transpose. It gives a new array. */
  download(gradient: V): Promise<Floats>;
}

export interface LocalPoint<V> {
  readonly x: V;
  readonly value: number;
  readonly gradient: Floats;
  readonly cache?: Cache<V>;
}

export interface LocalLine<V> {
  probe(step: number): Promise<[value: number, slope: number]>;
  evaluate(step: number, x: Float64Array): Promise<LocalPoint<V>>;
  dispose(): void;
}

export class LocalTerm<V> {
  private readonly scope: Scope<V>;

  constructor(private readonly parts: LocalParts<V>) {
    this.scope = new Scope(parts.space);
  }

  async evaluate(at: Float64Array): Promise<LocalPoint<V>> {
    const { objective } = this.parts;
    const x = this.upload(at);
    await objective.prepare?.(x);
    return this.read(x, (batch) => objective.evaluate(x, batch));
  }

  /** For a point whose cache has a line. */
  line({ cache }: LocalPoint<V>, along: Float64Array): LocalLine<V> {
    const { scope, parts } = this;
    const direction = this.upload(along);
    const line = cache?.restrict?.(direction) as CheapLine<V>;
    return {
      async probe(step) {
        const batch = new Batch(scope);
        const { value, slope } = line.probe(step, batch);
        await runAsync(batch.read());
        return [parts.weight * value(), parts.weight * slope()];
      },
      evaluate: (step, at) => {
        const x = this.upload(at);
        return this.read(x, (batch) => line.evaluate(step, x, batch));
      },
      dispose() {
        line.dispose();
        scope.free(direction);
      },
    };
  }

  free(point?: LocalPoint<V>): void {
    point?.cache?.dispose();
    this.scope.free(point?.x);
  }

  dispose(): void {
    this.scope.dispose();
  }

  private upload(vector: Float64Array): V {
    return this.scope.adopt(this.parts.upload(vector));
  }

  private async read(x: V, evaluate: (batch: Batch<V>) => Evaluation<V>): Promise<LocalPoint<V>> {
    const { scope, parts } = this;
    const batch = new Batch(scope);
    const { value, gradient, cache } = evaluate(batch);
    await runAsync(batch.read());
    const entries = await parts.download(gradient);
    scope.free(gradient);
    const weighted = entries instanceof Float64Array ? entries : new Float64Array(entries);
    if (parts.weight !== 1) scale(weighted, parts.weight, weighted);
    return { x, value: parts.weight * value(), gradient: weighted, cache };
  }
}
