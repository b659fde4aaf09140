import { describe, expect, it } from 'vitest';
import { runSync } from '../../src/core/task.js';
import { float64Space } from '../../src/device/float64/space.js';
import { Float64Objective } from '../../src/minimize/float64-objective.js';
import { ConjugateGradient } from '../../src/solver/cg.js';
import { resolveSettings } from '../../src/solver/options.js';
import { MGH, startAt } from '../fixtures/mgh/problems.js';

const CURVATURES = [1, 3, 10, 30];

/** A run on 1 + ½Σcᵢ(xᵢ − centre)² + offset, whose gradient is off by `error`. */
function startBowl(options = {}) {
  const bowl = { centre: 1, offset: 0, error: 0 };
  const f = (x, gradient) =>
    CURVATURES.reduce((sum, c, i) => {
      gradient[i] = c * (x[i] - bowl.centre) + bowl.error;
      return sum + (c * (x[i] - bowl.centre) ** 2) / 2;
    }, 1 + bowl.offset);
  const objective = new Float64Objective(f, 4);
  const x0 = new Float64Array(4);
  const run = runSync(
    ConjugateGradient.start(float64Space, objective, x0, resolveSettings(options)),
  );
  const revisit = (x = run.x.slice()) => runSync(run.revisit(x));
  const steps = (count) => {
    for (let k = 0; k < count; k++) {
      expect(revisit()).toBe(true);
      runSync(run.step());
    }
  };
  return { bowl, run, revisit, steps };
}

const distance = (x, centre) => Math.hypot(...x.map((entry) => entry - centre));

describe('revisit', () => {
  it('keeps conjugacy: four steps solve a quadratic in four variables', () => {
    const { run, steps } = startBowl();
    steps(4);
    expect(distance(run.x, 1)).toBeLessThan(1e-9);
  });

  it('starts afresh on another objective', () => {
    const { bowl, run, revisit, steps } = startBowl();
    steps(2);
    bowl.centre = -2;
    expect(revisit()).toBe(false);
    steps(4);
    expect(distance(run.x, -2)).toBeLessThan(1e-9);
  });

  it('moves to another point', () => {
    const { run, revisit, steps } = startBowl();
    steps(2);
    expect(revisit(Float64Array.of(2, 1, 1, 1))).toBe(false);
    expect([...run.x, run.value]).toEqual([2, 1, 1, 1, 1.5]);
  });

  it.each(['offset', 'error'])('notices a change in the %s alone', (name) => {
    const { bowl, revisit } = startBowl();
    bowl[name] = 1;
    expect(revisit()).toBe(false);
  });

  it('tells rounding from a change at a minimum, where rounding is all of the gradient', () => {
    const { bowl, revisit, steps } = startBowl();
    steps(8);
    bowl.error = 5e-14;
    expect(revisit()).toBe(true);
    bowl.error = 1e-9;
    expect(revisit()).toBe(false);
  });

  it('leaves it to the next step to report a spent budget', () => {
    const { run, revisit } = startBowl({ maxEvaluations: 1 });
    const held = [...run.vectors].length;
    expect(revisit()).toBe(true);
    expect([...run.vectors].length).toBe(held);
    expect(runSync(run.step()).status).toBe('max-evaluations');
  });
});

describe('step', () => {
  it.each([0, 10])('takes one step a call, with memory %i', (memory) => {
    for (const problem of MGH.slice(0, 18)) {
      let reports = 0;
      const settings = resolveSettings({ memory, onIteration: () => reports++ });
      const x0 = Float64Array.from(startAt(problem, 1));
      const objective = new Float64Objective(problem.f, x0.length);
      const solver = runSync(ConjugateGradient.start(float64Space, objective, x0, settings));
      let steps = 0;
      while (!runSync(solver.step())) expect(reports).toBe(++steps);
      expect(reports - steps).toBeLessThanOrEqual(1);
      expect(steps).toBeGreaterThan(0);
    }
  });
});
