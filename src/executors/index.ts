export * from './public.js';

export { handlerContextOf } from './handler-context.js';
export { callHandler, findHandler, handlersRule } from './handlers.js';
export { checkRun, runOptionRules } from './run-options.js';
export { installTraceBridge, traceCarrierOf, withinTrace, type TraceBridge } from './trace.js';
export { TransferMarks } from './transfer-marks.js';
export type { HandlerName, HandlerTask, RunArguments } from './types.js';
