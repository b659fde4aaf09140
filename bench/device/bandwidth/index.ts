import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { nodeCommand } from '../../harness/bundle.js';
import { markdownTable } from '../../harness/report.js';
import { prepare } from '../../linear/cases.js';
import { PROBLEMS } from '../../linear/problems.js';
import { ask } from '../../linear/protocol.js';
import type { Report } from '../../page.js';
import type { Pass } from './kernels.js';
import { measureBandwidth, STREAM_BYTES } from './streaming.js';

/** One problem for each matrix. */
const MATRICES: Record<string, string> = {
  spam: 'spam',
  text: 'synthetic text',
  dense: '10,000 × 2,000',
  digits: 'digits',
};
const CACHE_SIZE_FILE = '/sys/devices/system/cpu/cpu0/cache/index3/size';

/** Of the last-level cache, where the system tells. */
function cacheBytes(): number | undefined {
  if (!existsSync(CACHE_SIZE_FILE)) return undefined;
  return 1024 * Number.parseInt(readFileSync(CACHE_SIZE_FILE, 'utf8'), 10);
}

const gigabytes = (rate: number): string => `${(rate / 1e9).toFixed(1)} GB/s`;
const mebibytes = (bytes: number): string => `${(bytes / 2 ** 20).toFixed(0)} MiB`;
const percent = (share: number): string => `${(100 * share).toFixed(0)}%`;

export async function bandwidthReport(): Promise<Report> {
  const rates = await measureBandwidth([...new Set([1, availableParallelism()])]);
  const limits = rates.map(({ wasm, numpy }) => Math.max(wasm, numpy));
  const limit = Math.max(...limits);
  const folders = PROBLEMS.filter(({ name }) => name in MATRICES).map((entry) => [
    MATRICES[entry.name],
    prepare(entry).folder,
  ]);
  const request = JSON.stringify(Object.fromEntries(folders));
  const timed: Pass[] = ask(nodeCommand('bench/device/bandwidth/kernels.ts'), request);
  const passes = timed.map((pass) => ({ ...pass, share: pass.bytes / pass.seconds / limit }));
  const cache = cacheBytes();
  const blocks = [
    `The best streaming read of ${mebibytes(STREAM_BYTES)}.`,
    markdownTable(
      ['threads', 'wasm SIMD', 'NumPy and BLAS'],
      rates.map(({ threads, wasm, numpy }) => [threads, gigabytes(wasm), gigabytes(numpy)]),
    ),
    [
      "A kernel's bytes are its operands and its result, once each. A sparse entry counts as 8 bytes, as",
      'in CSR, and a dense one as 4, whatever the layout takes. Data that fit the cache, or partly fit, can pass 100%.',
      cache ? `The cache holds ${mebibytes(cache)}.` : '',
    ].join('\n'),
    markdownTable(
      ['kernel', 'data', 'bytes', 'median', 'rate', 'share of the best', "share of one thread's"],
      passes.map(({ kernel, data, bytes, seconds, share }) => [
        kernel,
        data,
        mebibytes(bytes) + (cache && bytes <= cache ? ', fits the cache' : ''),
        `${(1000 * seconds).toPrecision(3)} ms`,
        gigabytes(bytes / seconds),
        percent(share),
        percent(bytes / seconds / limits[0]),
      ]),
    ),
  ];
  const shares = passes.filter(({ bytes }) => bytes > (cache ?? 0)).map(({ share }) => share);
  const range = [Math.min(...shares), Math.max(...shares)].map(percent).join(' to ');
  const summary = `On data beyond the cache, the kernels run at ${range} of the best streaming read, ${gigabytes(limit)}.`;
  return {
    summary: shares.length > 0 ? [summary] : [],
    details: { title: 'Memory bandwidth', blocks },
  };
}
