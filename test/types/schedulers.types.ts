import { observeOn, of, type SchedulerLike } from 'rxjs';
import {
  LimitedScheduler,
  Task,
  withRetry,
  type Rate,
  type RetryPolicy,
  type TaskContext,
  type TaskScheduler,
} from 'taskloom';
import { expectTypeOf } from 'vitest';

const rates = [{ limit: 5, intervalMs: 1000 }] as const satisfies readonly Rate[];
await using scheduler = new LimitedScheduler({ concurrency: 2, rate: rates });
using single = new LimitedScheduler({ rate: rates[0] });

expectTypeOf(single).toExtend<TaskScheduler>();
expectTypeOf(single).toExtend<SchedulerLike>();
of(1).pipe(observeOn(scheduler));
scheduler.concurrency = 4;
expectTypeOf(scheduler.whenIdle({ timeoutMs: 5 })).toEqualTypeOf<Task<void>>();
expectTypeOf(scheduler.whenReady()).toEqualTypeOf<Task<void>>();

const policy: RetryPolicy = { attempts: 3, backoff: { initialMs: 10, jitter: true } };
expectTypeOf(withRetry(() => 1, policy)).toEqualTypeOf<Task<number>>();
expectTypeOf(
  withRetry(async ({ signal }) => signal.aborted, { ...policy, scheduler, timeoutMs: 5 }),
).toEqualTypeOf<Task<boolean>>();
expectTypeOf(withRetry(() => Task.run(() => 'a'), policy)).toEqualTypeOf<Task<string>>();
expectTypeOf(withRetry(({ report }: TaskContext<number>) => report(1), policy)).toEqualTypeOf<
  Task<void, number>
>();
withRetry(() => 1, {
  attempts: 2,
  retryIf: (error, attempt) => error instanceof Error && attempt < 2,
  retryAfterMs: (error) => (error instanceof RangeError ? 5 : undefined),
});

// @ts-expect-error: queued is only read
scheduler.queued = 0;
// @ts-expect-error: a rate needs its interval
new LimitedScheduler({ rate: { limit: 5 } });
// @ts-expect-error: attempts is required
withRetry(() => 1, { scheduler });
// @ts-expect-error: retryIf is not awaited
withRetry(() => 1, { attempts: 2, retryIf: async () => true });
