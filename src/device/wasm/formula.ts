// Read by both compilers, TypeScript and AssemblyScript.

/** What `applyFormula` computes from entries a and b. In a gradient, a is the upstream one. */
export enum Formula {
  Add,
  Subtract,
  Multiply,
  Divide,
  Negate,
  Square,
  Sqrt,
  Relu,
  /** From here to `Sigmoid`, the formulas are too long to gain by unrolling. */
  Exp,
  Log,
  Tanh,
  Sigmoid,
  /** b is the input. */
  SquareGradient,
  SqrtGradient,
  ReluGradient,
  /** b is the output. */
  TanhGradient,
  SigmoidGradient,
}
