import {
  context,
  diag,
  isSpanContextValid,
  propagation,
  ROOT_CONTEXT,
  trace,
  type Context,
} from '@opentelemetry/api';
import type { Task } from '../core/index.js';
import type { TraceBridge } from '../executors/index.js';

const TRACEPARENT = /^00-([0-9a-f]{32})-([0-9a-f]{16})-([0-9a-f]{2})$/;

/**
 * The carrier is a JSON object of headers: those of the registered propagator, and always the W3C
 * `traceparent`, so that a trace holds together where no propagator is registered.
 */
export function bridgeOf(contextOf: (task: Task<unknown>) => Context | undefined): TraceBridge {
  return {
    inject: (task) => attempt(() => write(contextOf(task) ?? context.active())),
    within: (carrier, run) => context.with(attempt(() => read(carrier)) ?? ROOT_CONTEXT, run),
  };
}

function write(from: Context): string {
  const headers: Record<string, string> = {};
  const span = trace.getSpanContext(from);
  if (span !== undefined && isSpanContextValid(span)) {
    const flags = span.traceFlags.toString(16).padStart(2, '0');
    headers['traceparent'] = `00-${span.traceId}-${span.spanId}-${flags}`;
  }
  propagation.inject(from, headers);
  return JSON.stringify(headers);
}

function read(carrier: string): Context {
  const headers = JSON.parse(carrier) as Record<string, string>;
  const [, traceId, spanId, flags = ''] = TRACEPARENT.exec(headers['traceparent'] ?? '') ?? [];
  const base =
    traceId === undefined || spanId === undefined
      ? ROOT_CONTEXT
      : trace.setSpanContext(ROOT_CONTEXT, {
          traceId,
          spanId,
          traceFlags: parseInt(flags, 16),
          isRemote: true,
        });
  return propagation.extract(base, headers);
}

/** With a damaged carrier or a faulty propagator, the trace is lost but the job still runs. */
function attempt<T>(step: () => T): T | undefined {
  try {
    return step();
  } catch (error) {
    diag.error('taskloom could not carry a trace across.', error);
    return undefined;
  }
}
