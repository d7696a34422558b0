export * from './public.js';
export { Ring } from './ring.js';
