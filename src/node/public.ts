export * from './file-store/public.js';
export * from './shutdown-signal.js';
export * from './workers/public.js';
