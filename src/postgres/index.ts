export * from './public.js';

export { schemaRule } from './postgres-store.js';
