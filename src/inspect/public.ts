/**
 * Finds out why a task is stuck.
 *
 * @module taskloom/inspect
 */
export { startInspector, type Inspector } from './inspector.js';
export type * from './types.js';
