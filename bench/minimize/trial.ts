// Runs one of TRIALS, given its name and its argument as JSON, and prints the outcome as JSON.
import { selectBackend } from 'tfjs-cg';
import { TRIALS } from './trials.js';

const [name, argument] = process.argv.slice(2);
await selectBackend('wasm');
const trial = TRIALS[name as keyof typeof TRIALS];
console.log(JSON.stringify(await trial(JSON.parse(argument) as never)));
