export { counted } from '../core/phrases.js';
