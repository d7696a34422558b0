// A worker's handler module, with an SDK of its own and no propagator.
import { context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { Task } from 'taskloom';
import { traceTasks } from 'taskloom/otel';

context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
const exporter = new InMemorySpanExporter();
const spanProcessors = [new SimpleSpanProcessor(exporter)];
const tracer = new BasicTracerProvider({ spanProcessors }).getTracer('worker');
traceTasks(tracer);

/** Makes a task and a span, and gives the parent of each. */
export async function work() {
  exporter.reset();
  await Task.run(() => {});
  tracer.startSpan('query').end();
  return exporter.getFinishedSpans().map((span) => span.parentSpanContext);
}
