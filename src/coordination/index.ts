export { LinkedList } from './linked-list.js';
export * from './public.js';
export { Ring } from './ring.js';
