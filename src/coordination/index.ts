export { LinkedList, Ring } from '../containers/index.js';
export * from './public.js';
