import { context } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import {
  BasicTracerProvider,
  InMemorySpanExporter,
  SimpleSpanProcessor,
  type SpanProcessor,
} from '@opentelemetry/sdk-trace-base';
import { traceTasks } from 'taskloom/otel';
import { onTestFinished } from 'vitest';

/** The real SDK with tracing switched on, for the length of a test. */
export function startTracing(...processors: SpanProcessor[]) {
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  const exporter = new InMemorySpanExporter();
  const spanProcessors = [new SimpleSpanProcessor(exporter), ...processors];
  const tracer = new BasicTracerProvider({ spanProcessors }).getTracer('test');
  const tracing = traceTasks(tracer);
  onTestFinished(() => {
    tracing.stop();
    context.disable();
  });
  const spans = () => exporter.getFinishedSpans();
  const span = (name: string) => spans().find((each) => each.name === name);
  const nameOf = (spanId?: string) =>
    spans().find((each) => each.spanContext().spanId === spanId)?.name;
  /** Each span's name, with that of its parent. */
  const parents = () =>
    Object.fromEntries(spans().map((each) => [each.name, nameOf(each.parentSpanContext?.spanId)]));
  return { tracer, tracing, spans, span, parents };
}
