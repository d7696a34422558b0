import {
  context,
  diag,
  SpanStatusCode,
  trace,
  type Context,
  type Span,
  type Tracer,
} from '@opentelemetry/api';
import {
  clock,
  describeError,
  firstErrorOf,
  installHooks,
  isInstance,
  type Task,
  type TaskHooks,
  type TaskStatus,
} from '../core/index.js';

interface Traced {
  readonly span: Span;
  /** What the body runs in. */
  readonly context: Context;
  queuedAtMs?: number;
}

/** Keeps a span open for each unsettled task. */
export class TaskSpans implements TaskHooks {
  private readonly open = new WeakMap<Task<unknown>, Traced>();
  /** Under this key, a context holds the id of the task that it belongs to. */
  private readonly taskKey = Symbol('taskloom.task');
  private readonly uninstall = installHooks(this);
  private openCount = 0;
  private isStopped = false;
  private isInTracer = false;

  constructor(private readonly tracer: Tracer) {}

  contextOf(task: Task<unknown>): Context | undefined {
    return this.open.get(task)?.context;
  }

  stop(): void {
    this.isStopped = true;
    if (this.openCount === 0) this.uninstall();
  }

  created(task: Task<unknown>, parent: Task<unknown> | undefined): void {
    // A span processor's own tasks get no spans, or each span would give rise to another.
    if (this.isStopped || this.isInTracer) return;
    this.callTracer(() => {
      const above = this.contextAbove(parent);
      const attributes = { 'taskloom.task.id': task.id };
      const span = this.tracer.startSpan(task.name ?? 'task', { attributes }, above);
      this.open.set(task, {
        span,
        context: trace.setSpan(above, span).setValue(this.taskKey, task.id),
      });
      this.openCount++;
    });
  }

  moved(task: Task<unknown>, _from: TaskStatus, to: TaskStatus): void {
    const traced = this.open.get(task);
    if (traced === undefined) return;
    const { span, queuedAtMs } = traced;
    if (to === 'waitingToRun') traced.queuedAtMs = clock.elapsed();
    else if (queuedAtMs !== undefined) {
      traced.queuedAtMs = undefined;
      this.callTracer(() =>
        span.setAttribute('taskloom.task.queue_ms', clock.elapsed() - queuedAtMs),
      );
    }
    if (to === 'running') this.callTracer(() => span.addEvent('started'));
    if (task.isCompleted) this.end(task, span);
  }

  cancelRequested(task: Task<unknown>): void {
    this.callTracer(() => this.open.get(task)?.span.addEvent('cancel requested'));
  }

  around(task: Task<unknown>, run: () => unknown): unknown {
    const own = this.contextOf(task);
    return own === undefined ? run() : context.with(own, run);
  }

  /** The active context if it is inside the parent's body. `spawn` can also be called from outside it. */
  private contextAbove(parent: Task<unknown> | undefined): Context {
    const active = context.active();
    if (parent === undefined || active.getValue(this.taskKey) === parent.id) return active;
    return this.contextOf(parent) ?? active;
  }

  private end(task: Task<unknown>, span: Span): void {
    this.open.delete(task);
    if (--this.openCount === 0 && this.isStopped) this.uninstall();
    if (task.isFaulted) this.callTracer(() => recordFault(span, task));
    this.callTracer(() => span.setAttribute('taskloom.task.outcome', task.status).end());
  }

  /** A tracer that throws must not break the task that it traces. */
  private callTracer(call: () => unknown): void {
    const { isInTracer } = this;
    this.isInTracer = true;
    try {
      call();
    } catch (error) {
      diag.error('taskloom could not record a span.', error);
    } finally {
      this.isInTracer = isInTracer;
    }
  }
}

function recordFault(span: Span, task: Task<unknown>): void {
  const error = firstErrorOf(task);
  const message = describeError(error);
  span.setStatus({ code: SpanStatusCode.ERROR, message });
  span.recordException(isInstance(error, Error) ? error : message);
}
