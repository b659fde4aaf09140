import { checkAgainstReference, referenceCases } from '../linear/reference/check.js';

const CHOSEN = [
  ['tall, huber, l2, intercept', 'dense'],
  ['tall, poisson, l2, intercept', 'sparse'],
  ['tall, squared-hinge, l2, intercept', 'dense'],
  ['weighted, softmax, l2, intercept', 'sparse'],
  ['tall, squared, l1, intercept', 'dense'],
] as const;

export const linearChecks = Object.fromEntries(
  CHOSEN.map(([name, layout]) => [
    `reaches the reference optimum: ${name}, ${layout}`,
    () =>
      checkAgainstReference(
        referenceCases.find((reference) => reference.name === name),
        layout,
      ),
  ]),
);
