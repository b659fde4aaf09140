// Runs one of TRIALS, given its name and its argument as JSON, and prints the outcome as JSON.
import { selectBackend } from 'tfjs-cg';
import * as size from './size.js';
import * as speed from './speed.js';

const TRIALS = { ...size, ...speed };
export type Trials = typeof TRIALS;

const [name, argument] = process.argv.slice(2);
await selectBackend('wasm');
console.log(JSON.stringify(await TRIALS[name as keyof Trials](JSON.parse(argument) as never)));
