// The general objective, memory and growth alone: npx tsx bench/general/main.ts
import { generalSections } from './index.js';

console.log((await generalSections()).join('\n\n'));
