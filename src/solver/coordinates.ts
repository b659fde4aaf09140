// The solver's view of the caller's variables x.
//
// It steps in u = x / s, for scales s that give the variables like units (scaling.ts). Points are
// kept as x; directions and gradients are in u.
//
// Bounds and an l1 penalty are one separable term, which is linear between its breakpoints: the
// bounds, and 0 where l1 > 0. The gradient that the solver sees is the subgradient of least norm,
// and a step is projected so that no variable passes a breakpoint.

import type { Graph } from '../compiler/graph.js';
import type { Node } from '../compiler/node.js';
import type { Batch, Later } from '../core/batch.js';
import type { Formula, Outputs } from '../core/formula.js';
import type { Scope } from '../core/scope.js';

/** Σ l1ᵢ|xᵢ| for lower ≤ x ≤ upper. Each vector has an entry for each variable, or one for all. */
export interface SeparableTerm<V> {
  readonly lower?: V;
  readonly upper?: V;
  readonly l1?: V;
}

/** What the solver needs of an evaluation. Without scales or a separable term, it has no vector of its own. */
export interface ScaledEvaluation<V> {
  readonly u: V;
  /** The subgradient of least norm. */
  readonly gradient: V;
  /** The gradient of the objective alone. */
  readonly smoothGradient: V;
  /** ‖subgradient‖² in the caller's variables. */
  readonly squaredNorm: Later;
  readonly penalty: Later;
}

interface Place<V> {
  readonly x: V;
  readonly gradient: V;
  readonly smoothGradient: V;
}

/** A step s in u, the change y in the smooth gradient, and the direction in which the path goes on. */
export interface ProjectedStep<V> {
  readonly s: V;
  readonly y: V;
  readonly tangent: V;
  /** How many variables have stopped at a breakpoint. */
  readonly stopped: Later;
}

/** Nodes for the term and the scales, and what follows from them. */
class Breakpoints {
  readonly f: Graph['map'];

  constructor(
    graph: Graph,
    private readonly parts: SeparableTerm<Node> & { readonly scales?: Node },
  ) {
    this.f = graph.map.bind(graph);
  }

  get scales(): Node | number {
    return this.parts.scales ?? 1;
  }

  clamp(x: Node): Node {
    const { lower, upper } = this.parts;
    const raised = lower ? this.f('max', x, lower) : x;
    return upper ? this.f('min', raised, upper) : raised;
  }

  /** x + step·d, and where that is once projected. */
  move(x: Node, step: Node, d: Node): { free: Node; projected: Node } {
    const { f, parts } = this;
    const free = f('add', x, f('mul', f('mul', d, step), this.scales));
    if (!parts.l1) return { free, projected: this.clamp(free) };
    const crosses = f(
      'or',
      f('and', f('less', 0, x), f('less', free, 0)),
      f('and', f('less', x, 0), f('less', 0, free)),
    );
    const stops = f('and', crosses, f('less', 0, parts.l1));
    return { free, projected: this.clamp(f('select', stops, 0, free)) };
  }

  isAtBreakpoint(x: Node): Node {
    const { f, parts } = this;
    const tests = [
      parts.lower && f('lessEqual', x, parts.lower),
      parts.upper && f('lessEqual', parts.upper, x),
      parts.l1 && f('and', f('equal', x, 0), f('less', 0, parts.l1)),
    ];
    return tests.filter((test) => test !== undefined).reduce((any, test) => f('or', any, test));
  }

  /** The derivative to the right if that descends, or the one to the left if that does, or else 0. */
  subgradient(x: Node, g: Node, valueScale: Node): Node {
    const { f } = this;
    const { lower, upper, l1 } = this.parts;
    const side = (isPositive: Node): Node =>
      l1 ? f('add', g, f('mul', f('select', isPositive, l1, f('neg', l1)), valueScale)) : g;
    const [right, left] = [side(f('lessEqual', 0, x)), side(f('less', 0, x))];
    const [falls, rises] = [f('less', right, 0), f('less', 0, left)];
    const goesRight = upper ? f('and', falls, f('less', x, upper)) : falls;
    const goesLeft = lower ? f('and', rises, f('less', lower, x)) : rises;
    const otherwise = f('select', f('equal', g, g), 0, g);
    return f('select', goesRight, right, f('select', goesLeft, left, otherwise));
  }

  penalty(x: Node): Node[] {
    const { l1 } = this.parts;
    return l1 ? [this.f('mul', this.f('abs', x), l1)] : [];
  }

  penaltySlope(x: Node, d: Node): Node[] {
    const { f, parts } = this;
    const away = f('select', f('less', x, 0), f('neg', d), d);
    return parts.l1 ? [f('mul', f('select', f('equal', x, 0), f('abs', d), away), parts.l1)] : [];
  }

  /** A difference of gradients, but for the variables that stay at a breakpoint. */
  onFree(change: Node, from: Node, to: Node): Node {
    const { f } = this;
    return f('select', f('and', f('equal', from, to), this.isAtBreakpoint(from)), 0, change);
  }
}

/** Each method returns a new vector of the scope, unless it says otherwise. */
export class Coordinates<V> {
  /** The scope owns them. */
  scales?: V;
  readonly hasBreakpoints: boolean;

  constructor(
    private readonly scope: Scope<V>,
    private readonly term: SeparableTerm<V> = {},
  ) {
    this.hasBreakpoints = (term.lower ?? term.upper ?? term.l1) !== undefined;
  }

  /** The nearest point within the bounds. It takes over x, and may return it. */
  project(x: V): V {
    if ((this.term.lower ?? this.term.upper) === undefined) return x;
    const projected = this.vector('project', [x], [], (at, [x]) => at.clamp(x));
    this.scope.free(x);
    return projected;
  }

  advance(x: V, step: number, direction: V): V {
    if (!this.hasBreakpoints && !this.scales) return this.scope.combine([1, x], [step, direction]);
    return this.vector(
      'advance',
      [x, direction],
      [step],
      (at, [x, d], [step]) => at.move(x, step, d).projected,
    );
  }

  /** v × s: a direction in x, or a gradient in u. Without scales it is v itself. */
  timesScales(v: V): V {
    return this.scales ? this.scope.multiply(v, this.scales) : v;
  }

  /** v / s: a direction in u, or a gradient in x. Without scales it is v itself. */
  overScales(v: V): V {
    return this.scales
      ? this.vector('unscale', [v], [], (at, [v]) => at.f('div', v, at.scales))
      : v;
  }

  /** Takes over the objective's gradient at x. */
  view(x: V, gradient: V, valueScale: number, batch: Batch<V>): ScaledEvaluation<V> {
    let [least, penalty] = [gradient, (): number => 0];
    if (this.hasBreakpoints) {
      const { vectors, sums } = this.run(
        batch,
        'subgradient',
        [x, gradient],
        [valueScale],
        (at, [x, g], [scale]) => ({
          vectors: [at.subgradient(x, g, scale)],
          sums: at.penalty(x),
        }),
      );
      const [total] = sums;
      [least, penalty] = [vectors[0], (): number => valueScale * (total?.() ?? 0)];
    }
    const squaredNorm = batch.dot(least, least);
    const smoothGradient = this.timesScales(gradient);
    const scaled = least === gradient ? smoothGradient : this.timesScales(least);
    if (this.scales) for (const vector of [least, gradient]) batch.temporary(vector);
    return { u: this.overScales(x), gradient: scaled, smoothGradient, squaredNorm, penalty };
  }

  /** The l1 penalty at x, and its slope along a direction in u. */
  penaltyAlong(x: V, direction: V, batch: Batch<V>): { value: Later; slope: Later } {
    const { l1 } = this.term;
    if (l1 === undefined) return { value: () => 0, slope: () => 0 };
    const [value, slope] = this.run(batch, 'penalty', [x, direction], [], (at, [x, d]) => ({
      sums: [...at.penalty(x), ...at.penaltySlope(x, at.f('mul', d, at.scales))],
    })).sums;
    return { value, slope };
  }

  /** Lets a variable leave a breakpoint only downhill. It takes over the direction, and may return it. */
  confine(direction: V, { x, gradient }: Place<V>): V {
    if (!this.hasBreakpoints) return direction;
    const confined = this.vector('confine', [direction, x, gradient], [], (at, [d, x, g]) => {
      const { f } = at;
      const descends = f(
        'or',
        f('and', f('less', 0, d), f('less', g, 0)),
        f('and', f('less', d, 0), f('less', 0, g)),
      );
      return f('select', f('or', descends, f('not', at.isAtBreakpoint(x))), d, 0);
    });
    this.scope.free(direction);
    return confined;
  }

  /** Reverses the entries that a step would take past a breakpoint. It takes over the direction, and may return it. */
  turnInward(direction: V, x: V, step: number): V {
    if (!this.hasBreakpoints) return direction;
    const turned = this.vector('inward', [x, direction], [step], (at, [x, d], [step]) => {
      const { free, projected } = at.move(x, step, d);
      return at.f('select', at.f('equal', free, projected), d, at.f('neg', d));
    });
    this.scope.free(direction);
    return turned;
  }

  /** sign × the change in the smooth gradient from a point to x, where the objective's is `gradient`. */
  gradientChange(from: Place<V>, x: V, gradient: V, sign: number): V {
    if (!this.hasBreakpoints && !this.scales) {
      return this.scope.combine([sign, gradient], [-sign, from.gradient]);
    }
    const vectors = [from.x, from.smoothGradient, x, gradient];
    return this.vector('change', vectors, [sign], (at, [start, before, end, g], [sign]) => {
      const change = at.f('mul', at.f('sub', at.f('mul', g, at.scales), before), sign);
      return this.hasBreakpoints ? at.onFree(change, start, end) : change;
    });
  }

  /** None without breakpoints, where a step is just a multiple of its direction. */
  projectedStep(
    from: Place<V>,
    step: number,
    direction: V,
    smoothGradient: V,
    batch: Batch<V>,
  ): ProjectedStep<V> | undefined {
    if (!this.hasBreakpoints) return undefined;
    const given = [from.x, direction, from.smoothGradient, smoothGradient];
    const { vectors, sums } = this.run(
      batch,
      'step',
      given,
      [step],
      (at, [x, d, before, after], [step]) => {
        const { f } = at;
        const { free, projected } = at.move(x, step, d);
        const moves = f('equal', free, projected);
        const s = f(
          'select',
          moves,
          f('mul', d, step),
          f('div', f('sub', projected, x), at.scales),
        );
        const y = at.onFree(f('sub', after, before), x, projected);
        return { vectors: [s, y, f('select', moves, d, 0)], sums: [f('not', moves)] };
      },
    );
    const [s, y, tangent] = vectors;
    return { s, y, tangent, stopped: sums[0] };
  }

  private vector(name: string, vectors: V[], numbers: number[], build: Build<Node>): V {
    return this.run(this.scope, name, vectors, numbers, (...args) => ({
      vectors: [build(...args)],
    })).vectors[0];
  }

  private run<R>(
    on: { compute(formula: Formula, vectors: V[], numbers: number[]): R },
    name: string,
    vectors: V[],
    numbers: number[],
    build: Build<Partial<Outputs<Node>>>,
  ): R {
    const parts = Object.entries({ ...this.term, scales: this.scales }).filter(
      ([, part]) => part !== undefined,
    );
    const names = parts.map(([name]) => name);
    return on.compute(
      {
        key: `${name} ${names}`,
        build(graph, nodes, scalars) {
          const own = Object.fromEntries(
            names.map((part, at) => [part, nodes[vectors.length + at]]),
          );
          return build(new Breakpoints(graph, own), nodes, scalars);
        },
      },
      [...vectors, ...parts.map(([, part]) => part as V)],
      numbers,
    );
  }
}

type Build<T> = (at: Breakpoints, vectors: readonly Node[], numbers: readonly Node[]) => T;
