import {
  AsyncEvent,
  Barrier,
  Channel,
  CountdownEvent,
  Mutex,
  Semaphore,
  singleFlight,
  type Permit,
  type Task,
  type TaskContext,
} from 'taskloom';
import { expectTypeOf } from 'vitest';

const mutex = new Mutex();
expectTypeOf(mutex.run(async () => 1)).toEqualTypeOf<Task<number>>();
expectTypeOf(new Semaphore(2).run(() => mutex.run(() => 'a'))).toEqualTypeOf<Task<string>>();
expectTypeOf(mutex.run((_: TaskContext<number>) => 'a')).toEqualTypeOf<Task<string, number>>();
expectTypeOf(mutex.tryAcquire()).toEqualTypeOf<Permit | undefined>();
{
  using permit = await mutex.acquire({ timeoutMs: 1 });
  expectTypeOf(permit).toEqualTypeOf<Permit>();
}

const semaphore = new Semaphore(3);
expectTypeOf(semaphore.run(() => 1, { permits: 2, priority: 1 })).toEqualTypeOf<Task<number>>();
expectTypeOf(semaphore.acquire({ permits: 2, priority: 1 })).toEqualTypeOf<Task<Permit>>();
// @ts-expect-error A mutex has only one.
mutex.acquire({ permits: 2 });

using channel = new Channel<Date>(1);
expectTypeOf(channel.receive()).toEqualTypeOf<Task<Date>>();
expectTypeOf(channel.tryReceive()).toEqualTypeOf<Date | undefined>();
for await (const item of channel) expectTypeOf(item).toEqualTypeOf<Date>();
for await (const item of channel.receiveAll()) expectTypeOf(item).toEqualTypeOf<Date>();
// @ts-expect-error It carries dates.
channel.send('today');

expectTypeOf(new Barrier(2).signalAndWait()).toEqualTypeOf<Task<number>>();
expectTypeOf(new CountdownEvent(2).wait()).toEqualTypeOf<Task<void>>();

const named = new AsyncEvent<string>();
named.on((name, { signal }) =>
  expectTypeOf([name, signal] as const).toEqualTypeOf<readonly [string, AbortSignal]>(),
);
expectTypeOf(new AsyncEvent().emit()).toEqualTypeOf<Task<void>>();
// @ts-expect-error It needs a value.
named.emit();

expectTypeOf(singleFlight(async () => 1)({ timeoutMs: 1 })).toEqualTypeOf<Task<number>>();
