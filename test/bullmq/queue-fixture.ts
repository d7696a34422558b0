import { Queue } from 'bullmq';
import { firstValueFrom, filter, lastValueFrom, toArray } from 'rxjs';
import type { HandlerContext, Task, TaskStatus } from 'taskloom';
import {
  RemoteExecutor,
  serve,
  type RemoteExecutorOptions,
  type ServeOptions,
} from 'taskloom/bullmq';
import { afterEach } from 'vitest';
import { waitOf as coreWaitOf } from '../../src/core/index.js';
import { aborted, gate } from '../support/turns.js';
import { useRedis } from '../redis/fixture.js';

export const reaches = (task: Task<unknown>, status: TaskStatus) =>
  firstValueFrom(task.status$.pipe(filter((each) => each === status)));

export const progressOf = <P>(task: Task<unknown, P>) =>
  lastValueFrom(task.progress$.pipe(toArray()));

export const waitOf = (task: Task<unknown>) => coreWaitOf(task).text;

/** Handlers that note their calls, and that the test can hold and release. */
function createHandlers() {
  const calls: unknown[] = [];
  const reasons: unknown[] = [];
  const release = gate();
  const handlers = {
    echo(input: unknown) {
      calls.push(input);
      return input;
    },
    /** Ends at the release, or throws at a cancel. */
    async hold(input: unknown, { signal, report }: HandlerContext) {
      calls.push(input);
      report('started');
      await Promise.race([release.promise, aborted(signal)]);
      if (signal.aborted) reasons.push(signal.reason);
      signal.throwIfAborted();
      return input;
    },
    /** Ends at the release, whatever happens. */
    async ignoreCancel(input: unknown, { report, throwIfCanceled }: HandlerContext) {
      calls.push(input);
      report('started');
      await release.promise;
      throwIfCanceled();
      return input;
    },
    count(upTo: number, { report }: HandlerContext<number>) {
      for (let done = 1; done <= upTo; done++) report(done);
      return upTo;
    },
  };
  return { handlers, calls, reasons, release: release.open };
}

export type Handlers = ReturnType<typeof createHandlers>['handlers'];

/** A Redis for the enclosing suite, with callers and servers for its queue `jobs`. */
export function useQueue(options?: Parameters<typeof useRedis>[0]) {
  const redis = useRedis(options);
  const fixture = {
    redis,
    ...createHandlers(),
    caller<H extends object = Handlers>(more?: Partial<RemoteExecutorOptions>, name = 'jobs') {
      return redis.own(new RemoteExecutor<H>(name, { connection: redis.connection, ...more }));
    },
    server(more?: Partial<ServeOptions>, handlers: object = fixture.handlers, name = 'jobs') {
      return redis.own(serve(name, handlers, { connection: redis.connection, ...more }));
    },
    /** The queue as any other BullMQ program sees it. */
    bullQueue() {
      const queue = new Queue('jobs', { connection: redis.outside }).on('error', () => {});
      redis.own({ [Symbol.asyncDispose]: () => queue.close() });
      return queue;
    },
  };
  afterEach(() => {
    fixture.release();
    Object.assign(fixture, createHandlers());
  });
  return fixture;
}
