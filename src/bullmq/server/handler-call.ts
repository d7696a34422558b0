import {
  cancelTask,
  InvalidTaskStateError,
  isInstance,
  Task,
  type TaskContext,
} from '../../core/index.js';
import {
  callHandler,
  handlerContextOf,
  withinTrace,
  type Executor,
} from '../../executors/index.js';
import type { JobRequest } from './job-codec.js';
import type { Settings } from './settings.js';

/** A trace with no parent. Otherwise a job would join the trace of the server's own task. */
const NO_TRACE = '{}';

/** One call of a handler: here or on an executor, and through the server's scheduler if it has one. */
export class HandlerCall {
  readonly task: Task<unknown>;
  /** Set if the executor would not take the call, because it has been disposed. */
  executorFault: Error | undefined;
  private context: TaskContext | undefined;
  private executorTask: Task<unknown> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly handler: string,
    private readonly request: JobRequest,
  ) {
    this.task = withinTrace(request.trace ?? NO_TRACE, () => this.start());
  }

  /** False while it waits for the scheduler. */
  get hasStarted(): boolean {
    return this.settings.scheduler === undefined || this.context !== undefined;
  }

  /** True if the scheduler aborted the call, as a shared one does when it loses its lease. */
  get wasAborted(): boolean {
    return this.settings.scheduler !== undefined && this.context?.signal.aborted === true;
  }

  cancel(reason: unknown): void {
    if (this.executorTask) cancelTask(this.executorTask, reason);
    cancelTask(this.task, reason);
  }

  private start(): Task<unknown> {
    const { executor, scheduler } = this.settings;
    const { name = this.handler, timeoutMs, longRunning } = this.request;
    if (executor === undefined) {
      // The handler is the body itself, so a rate is measured where the handler starts.
      const options = {
        name,
        timeoutMs,
        ...(scheduler && { scheduler, longRunning, hideScheduler: true }),
      };
      return Task.run((context) => this.callHere(context), options);
    }
    if (scheduler === undefined) return this.callOn(executor);
    return Task.run(
      (context) => {
        this.context = context;
        const task = this.callOn(executor, context.signal);
        task.progress$.subscribe(context.report);
        return task;
      },
      { name, scheduler, hideScheduler: true },
    );
  }

  private callHere(context: TaskContext): unknown {
    this.context = context;
    const { handlers } = this.settings;
    return callHandler(handlers, this.handler, this.request.input, handlerContextOf(context));
  }

  private callOn(executor: Executor, signal?: AbortSignal): Task<unknown> {
    const { input, name, timeoutMs, longRunning } = this.request;
    const task = executor.run(this.handler, input, {
      name,
      timeoutMs,
      longRunning,
      ...(signal && { signal }),
    });
    if (task.isFaulted && isInstance(task.error, InvalidTaskStateError))
      this.executorFault = task.error;
    return (this.executorTask = task);
  }
}
