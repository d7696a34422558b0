export * from './core/public.js';
export * from './schedulers/public.js';
export * from './coordination/public.js';
export * from './pipeline/public.js';
export * from './operators/public.js';
export * from './supervision/public.js';
export * from './workflow/public.js';
export * from './executors/public.js';
