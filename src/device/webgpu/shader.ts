export const WORKGROUP_SIZE = 64;

/** The parts of a compute shader. Arrays are bound in the order given: inputs, then outputs. */
export interface ShaderParts {
  /** The element type of each array that is read, by name. */
  readonly inputs: Record<string, 'f32' | 'i32' | 'u32' | 'vec2f' | 'vec2i'>;
  readonly outputs: Record<string, 'f32' | 'vec2f' | 'atomic<u32>'>;
  /** The members of the uniform struct `given`, if the shader has one. */
  readonly given?: string;
  /** Defines `fn run(thread: u32)`, which is also called for some threads past the last. */
  readonly code: string;
  /** With this it defines `fn runInGroup(group: u32, local: u32)` instead, which may use barriers. */
  readonly sharesWork?: boolean;
}

/** `opaqueZero` is 0, which no compiler can know. */
const entryPoint = (sharesWork = false): string => `
  var<private> opaqueZero: u32;
  @compute @workgroup_size(${WORKGROUP_SIZE})
  fn main(
    @builtin(workgroup_id) id: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) local: u32,
  ) {
    opaqueZero = id.z;
    let group = id.y * groups.x + id.x;
    ${sharesWork ? 'runInGroup(group, local)' : `run(group * ${WORKGROUP_SIZE} + local)`};
  }`;

/** WGSL source, with its bindings and entry point. */
export function shader({ inputs, outputs, given, code, sharesWork }: ShaderParts): string {
  const arrays = (access: string, types: Record<string, string>): string[] =>
    Object.entries(types).map(([name, type]) => `var<storage, ${access}> ${name}: array<${type}>;`);
  const variables = [...arrays('read', inputs), ...arrays('read_write', outputs)];
  if (given) variables.push(`var<uniform> given: Given; struct Given { ${given} }`);
  const bindings = variables.map((variable, at) => `@group(0) @binding(${at}) ${variable}`);
  return [...bindings, code, entryPoint(sharesWork)].join('\n');
}
