/** How many L-BFGS pairs precondition the training of a model with this many trainable numbers. */
export function defaultMemory(_weights: number): number {
  return 30;
}
