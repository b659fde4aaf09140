// Compiles the AssemblyScript kernels into a module, so that no bundler has a file to carry.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import asc from 'assemblyscript/asc';
import binaryen from 'assemblyscript/binaryen';
import { embeddedBinary } from './embedded-binary.mjs';

const folder = new URL('../src/device/wasm/', import.meta.url);

let binary;
const { error } = await asc.main(
  [
    'index.ts',
    ...['--baseDir', fileURLToPath(new URL('assembly', folder))],
    ...['--outFile', 'kernels.wasm'],
    ...['--enable', 'simd,threads'],
    ...['--runtime', 'stub'],
    ...['--maximumMemory', '65536'],
    // Warns of v128 in any export, though JavaScript calls only those of index.ts.
    ...['--disableWarning', '112'],
    ...['--importMemory', '--noExportMemory', '--noAssert', '-O3'],
  ],
  {
    stderr: process.stderr,
    writeFile: (_name, contents) => {
      binary = contents;
    },
  },
);
if (error) throw error;

// Not every engine inlines WebAssembly, and a call costs more than most helpers' work.
const kernels = binaryen.readBinary(binary);
const { Atomics: Threads, SIMD128, BulkMemory, BulkMemoryOpt, SignExt } = binaryen.Features;
kernels.setFeatures(Threads | SIMD128 | BulkMemory | BulkMemoryOpt | SignExt);
binaryen.setOptimizeLevel(3);
binaryen.setShrinkLevel(0);
binaryen.setAlwaysInlineMaxSize(10_000);
kernels.optimize();
if (!kernels.validate()) throw new Error('The optimised kernels are not valid WebAssembly.');

// The import's name, and then its kind.
const memoryImport = [...Buffer.from('memory'), 2];
writeFileSync(
  new URL('binary.generated.ts', folder),
  embeddedBinary('KERNELS', kernels.emitBinary(), memoryImport),
);
