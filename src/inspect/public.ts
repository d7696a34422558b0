export { startInspector, type Inspector } from './inspector.js';
export type * from './types.js';
