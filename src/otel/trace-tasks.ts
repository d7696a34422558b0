import type { Tracer } from '@opentelemetry/api';
import { check, hasMethod } from '../core/index.js';
import { installTraceBridge } from '../executors/index.js';
import { bridgeOf } from './bridge.js';
import { TaskSpans } from './spans.js';

/** Tracing that is switched on. */
export interface TaskTracing extends Disposable {
  /** Starts no more spans. Those that are open still end when their tasks settle. */
  stop(): void;
}

/**
 * Gives each task from now on a span, from its creation until it settles, with its queue time and
 * outcome. A cancel is not an error, and no fault is observed. Spans started in a body are that
 * span's children: in a worker or on a remote server too, if `traceTasks` is called there as well.
 */
export function traceTasks(tracer: Tracer): TaskTracing {
  check('traceTasks', 'tracer', tracer, {
    expected: "an OpenTelemetry Tracer, such as trace.getTracer('app')",
    hasType: (value) => hasMethod(value, 'startSpan'),
  });
  const spans = new TaskSpans(tracer);
  const removeBridge = installTraceBridge(bridgeOf((task) => spans.contextOf(task)));
  const stop = (): void => {
    removeBridge();
    spans.stop();
  };
  return { stop, [Symbol.dispose]: stop };
}
