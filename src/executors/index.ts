export * from './public.js';

export { callHandler, handlerContextOf, handlersRule } from './handlers.js';
export { checkRun, runOptionRules } from './run-options.js';
export { installTraceBridge, traceCarrierOf, withinTrace, type TraceBridge } from './trace.js';
export type { HandlerName, HandlerTask, RunArguments } from './types.js';
