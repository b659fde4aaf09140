import type { Loaded, WorkerPool } from '../worker-pool.js';
import { encodeModule, type FunctionBody, HOST_FUNCTIONS } from './encoding.js';

/** A module is closed at this many bytes, which any browser compiles synchronously. */
const MAX_BYTES = 2 ** 20;

const open = new WeakMap<WorkerPool, ModuleBuilder>();

/** Gathers the kernels that are compiled before the next launch, since each module has a fixed cost. */
export class ModuleBuilder {
  private functions: FunctionBody[] = [];
  private readonly exported: number[] = [];
  private readonly shared = new Map<string, number>();
  private bytes = 0;
  private loaded?: Loaded;

  private constructor(
    private readonly pool: WorkerPool,
    private readonly isShared: boolean,
  ) {}

  static of(pool: WorkerPool, isShared: boolean): ModuleBuilder {
    const known = open.get(pool);
    if (known && !known.loaded && known.bytes < MAX_BYTES) return known;
    const builder = new ModuleBuilder(pool, isShared);
    open.set(pool, builder);
    return builder;
  }

  /** Returns the function's index. */
  add(body: FunctionBody): number {
    this.bytes += body.code.length;
    return HOST_FUNCTIONS.length + this.functions.push(body) - 1;
  }

  /** The same for a function that several kernels may call. */
  once(key: string, make: () => FunctionBody): number {
    return this.shared.get(key) ?? (this.shared.set(key, this.add(make())).get(key) as number);
  }

  /** Returns its name among the module's routines. */
  export(body: FunctionBody): string {
    return String(this.exported.push(this.add(body)) - 1);
  }

  load(): Loaded {
    this.loaded ??= this.pool.load(encodeModule(this.functions, this.exported, this.isShared));
    this.functions = [];
    return this.loaded;
  }
}
