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
 *
 * | Part of the span | Value |
 * | --- | --- |
 * | Name | The task's `name`, or `task`. |
 * | Parent | The span that was active where the task was created. A child is always below its parent task. |
 * | `taskloom.task.id` | The task's id. |
 * | `taskloom.task.queue_ms` | Time in `waitingToRun`, for a task that was queued. |
 * | `taskloom.task.outcome` | `ranToCompletion`, `faulted` or `canceled`. |
 * | Events | `started`, `cancel requested`, and `exception` with a fault's first error. |
 * | Status | `ERROR` for a fault. |
 *
 * The trace context travels as the W3C `traceparent`, and whatever the registered propagator adds.
 *
 * @example
 * ```ts
 * import { trace } from '@opentelemetry/api';
 * import { Task } from 'taskloom';
 * import { traceTasks } from 'taskloom/otel';
 *
 * const tracing = traceTasks(trace.getTracer('shop'));
 * await Task.run(() => 'paid', { name: 'checkout' });
 * tracing.stop();
 * ```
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
