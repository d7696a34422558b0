import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { describeWithPackages } from '../support/programs.js';
import { root } from '../support/types.js';
import { node, projectWith, SLOW } from './project.js';

const sdk = JSON.stringify(join(root, 'node_modules/@opentelemetry/sdk-trace-base'));
const MAIN = `
  const { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } = require(${sdk});
  const { Task } = require('taskloom');
  const exporter = new InMemorySpanExporter();
  const provider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  require('@opentelemetry/api').diag.setLogger({ error: console.log }, 30);
  require('taskloom/otel').traceTasks(provider.getTracer('test'));

  const fail = () => Promise.reject(new Error('broken'));
  Task.run(({ spawn }) => spawn(fail, { name: 'child' }), { name: 'parent' }).catch(async () => {
    await provider.forceFlush();
    const [child, parent] = exporter.getFinishedSpans();
    console.log(child.name, child.status.code, child.parentSpanContext.spanId === parent.spanContext().spanId);
  });`;

describeWithPackages('hosts', 'the oldest OpenTelemetry API', () => {
  it('traces a faulted child under its parent', SLOW, async () => {
    const folder = projectWith({ 'main.js': MAIN }, false);
    const scope = join(folder, 'node_modules/@opentelemetry');
    mkdirSync(scope);
    const oldest = join(import.meta.dirname, 'node_modules/oldest-otel-api');
    symlinkSync(oldest, join(scope, 'api'), 'junction');
    expect((await node(folder, 'main.js')).stdout).toBe('child 2 true\n');
  });
});
