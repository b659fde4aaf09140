// Reads one file, and prints the outcome with this process's peak memory and CPU time.

import { FileError, readLibsvm, readTable } from '../../src/node.js';

const [reader, path] = process.argv.slice(2);
let share = 0;
const onProgress = (bytes: number, total = bytes) => {
  share = bytes / total;
};
const read = reader === 'readTable' ? readTable : readLibsvm;
const outcome = await read(path, { onProgress }).then(
  (data) => `read ${'X' in data ? data.X.rows : data.rows} rows`,
  (error) => {
    if (error instanceof FileError) return error.problem;
    throw error;
  },
);
const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
const seconds = (userCPUTime + systemCPUTime) / 1e6;
console.log(JSON.stringify({ outcome, megabytes: maxRSS / 1024, seconds, share }));
