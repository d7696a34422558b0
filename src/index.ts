/**
 * Tasks, schedulers, pipelines, locks, supervision and workflows. It runs on every host.
 *
 * @module taskloom
 */
export * from './core/public.js';
export * from './schedulers/public.js';
export * from './coordination/public.js';
export * from './pipeline/public.js';
export * from './operators/public.js';
export * from './runner/public.js';
export * from './supervision/public.js';
export * from './workflow/public.js';
export * from './hosting/public.js';
export * from './executors/public.js';
