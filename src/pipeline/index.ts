export * from './public.js';
export { isAwaitedByLoop } from './sinks/iterate.js';
