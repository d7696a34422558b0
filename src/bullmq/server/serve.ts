import {
  quote,
  reportUnobserved,
  requireTask,
  TaskDriver,
  type Task,
  type Wait,
  type WaitDescription,
} from '../../core/index.js';
import { Server } from './server.js';
import { settingsOf, type ServeOptions, type Settings } from './settings.js';

/**
 * Runs the jobs of a queue: those that any `RemoteExecutor` adds, and those of plain BullMQ. The
 * task is `running` once Redis has answered, and faults with `RedisUnreachableError` if it does not.
 *
 * A cancel drains: no more jobs are taken, running handlers finish undisturbed, and then the task
 * runs to completion. A job goes back to the queue if it still waits for `scheduler`, or if the
 * shutdown cancels its handler or ends a process that it runs in.
 *
 * An executor or a scheduler that was passed in is not disposed. If it is found to have been, the
 * server hands its job back to the queue, and faults. If Redis refuses a command, as when it is out
 * of memory, the server says so on `unobservedFaults$` and keeps trying.
 *
 * @param handlers - A module of handlers, or an executor such as a `WorkerPool`. An executor is an
 * instance of a class with `run`, or an object whose `run` declares all three parameters.
 *
 * @example
 * ```ts
 * import { serve } from 'taskloom/bullmq';
 * import { shutdownSignal } from 'taskloom/node';
 *
 * const handlers = { double: (n: number) => n * 2 };
 * await serve('sums', handlers, { connection: 'redis://127.0.0.1:6379', signal: shutdownSignal() });
 * ```
 */
export function serve(queueName: string, handlers: object, options: ServeOptions): Task<void> {
  return new Serving(settingsOf(queueName, handlers, options)).start();
}

/** The task of a server, from connecting to draining. */
class Serving implements Wait {
  private readonly driver: TaskDriver<void>;
  private readonly server: Server;
  private readonly stopRequested: Promise<void>;
  private requestStop: (() => void) | undefined;

  constructor(private readonly settings: Settings) {
    this.driver = TaskDriver.forWork(settings.taskOptions);
    const task = requireTask('serve', this.driver.task);
    this.server = new Server(settings, (error) => reportUnobserved(task, error));
    this.stopRequested = new Promise((resolve) => (this.requestStop = resolve));
  }

  start(): Task<void> {
    this.driver.waitFor(this);
    void this.connect();
    return this.driver.task;
  }

  cancelRequested(): void {
    this.requestStop?.();
  }

  detach(): void {
    this.server.disconnect();
  }

  describe(): WaitDescription {
    const { driver, server, settings } = this;
    const queue = `queue ${quote(settings.names.given)}`;
    if (driver.task.status !== 'running') return { text: `Redis to answer, to serve ${queue}` };
    const jobs = `${server.running} of at most ${settings.concurrency} running`;
    if (driver.isCancelRequested) return { text: `the last jobs of ${queue} to finish (${jobs})` };
    return { text: `a cancel, and serves ${queue} until then (${jobs})` };
  }

  private async connect(): Promise<void> {
    const { driver } = this;
    try {
      if (!driver.isCancelRequested)
        await Promise.race([this.server.connect(), this.stopRequested]);
    } catch (error) {
      return void driver.tryFail(error);
    }
    if (driver.isCancelRequested) driver.trySucceed();
    else driver.run(() => this.work());
  }

  private async work(): Promise<void> {
    try {
      await Promise.race([this.server.work(), this.stopRequested]);
    } finally {
      await this.server.drain();
    }
  }
}
