import type { Observable } from 'rxjs';
import {
  Supervisor,
  type ChildRef,
  type ChildSpec,
  type ReceiveContext,
  type SupervisorOptions,
  type Task,
  type TaskContext,
} from 'taskloom';
import { expectTypeOf } from 'vitest';
import { fromPromise, fromTransition, setup, type SnapshotFrom } from 'xstate';

type Count = { type: 'add'; by: number } | { type: 'read' };

const door = setup({
  types: { events: {} as { type: 'open' }, input: {} as { label: string } },
}).createMachine({ initial: 'shut', states: { shut: { on: { open: 'ajar' } }, ajar: {} } });
const sum = fromTransition((total, event: { type: 'add'; by: number }) => total + event.by, 0);

const supervisor = await Supervisor.start({
  strategy: 'restForOne',
  children: [
    {
      name: 'reader',
      restart: 'transient',
      init: async ({ signal }) => ({ isAborted: signal.aborted }),
      run(context, connection) {
        expectTypeOf(context).toEqualTypeOf<TaskContext>();
        expectTypeOf(connection).toEqualTypeOf<{ isAborted: boolean }>();
      },
    },
    {
      name: 'counter',
      init: () => 0,
      receive(count, message: Count, { reply }: ReceiveContext<number>) {
        expectTypeOf(count).toEqualTypeOf<number>();
        if (message.type === 'add') return count + message.by;
        reply(count);
      },
    },
    {
      name: 'log',
      init: async () => ['start'],
      receive: async (lines, line: string, { signal }) =>
        signal.aborted ? lines : [...lines, line],
    },
    { name: 'door', logic: door, input: { label: 'front' } },
    { name: 'sum', logic: sum },
    {
      name: 'inner',
      supervisor: {
        strategy: 'oneForAll',
        children: [
          {
            name: 'flag',
            init: () => new Set<string>(),
            receive: (set, key: string) => set.add(key),
          },
          { name: 'idle', run: ({ signal }) => signal.aborted },
        ],
      },
    },
    { name: 'sink', receive: (_, _message: Date) => undefined },
  ],
});

const counter = supervisor.ref('counter');
expectTypeOf(counter).toEqualTypeOf<ChildRef<Count, number, number>>();
expectTypeOf(counter.ask({ type: 'read' })).toEqualTypeOf<Task<number>>();
expectTypeOf(counter.send({ type: 'add', by: 1 })).toEqualTypeOf<Task<void>>();
expectTypeOf(counter.snapshot$).toEqualTypeOf<Observable<number>>();
expectTypeOf(supervisor.ref('log')).toEqualTypeOf<ChildRef<string, unknown, string[]>>();
expectTypeOf(supervisor.ref('sink').send).parameter(0).toEqualTypeOf<Date>();
expectTypeOf(supervisor.ref('door').send).parameter(0).toEqualTypeOf<{ type: 'open' }>();
expectTypeOf(await supervisor.ref('door').ask({ type: 'open' })).toEqualTypeOf<
  SnapshotFrom<typeof door>
>();
expectTypeOf(
  (await supervisor.ref('sum').ask({ type: 'add', by: 1 })).context,
).toEqualTypeOf<number>();
expectTypeOf(supervisor.ref('inner').ref('flag')).toEqualTypeOf<
  ChildRef<string, unknown, Set<string>>
>();

// @ts-expect-error There is no such child.
supervisor.ref('nobody');
// @ts-expect-error A task takes no messages.
supervisor.ref('reader');
// @ts-expect-error It is not one of the counter's messages.
counter.send({ type: 'subtract' });
// @ts-expect-error It is not one of the machine's events.
supervisor.ref('door').send({ type: 'slam' });
// @ts-expect-error The next state is not a number.
Supervisor.start({ children: [{ name: 'a', init: () => 0, receive: () => 'one' }] });
// @ts-expect-error The machine takes a label.
Supervisor.start({ children: [{ name: 'a', logic: door, input: { label: 1 } }] });
// @ts-expect-error The machine needs its input.
Supervisor.start({ children: [{ name: 'a', logic: door }] });
// @ts-expect-error It is no kind of child.
Supervisor.start({ children: [{ name: 'a' }] });
// @ts-expect-error There is no such mode.
Supervisor.start({ children: [{ name: 'a', restart: 'often', run() {} }] });
// @ts-expect-error There is no such option.
Supervisor.start({ children: [], retries: 1 });

expectTypeOf(
  await supervisor.add({
    name: 'late',
    init: ({ signal }) => [signal.aborted],
    receive: (flags, flag: boolean) => [...flags, flag],
  }),
).toEqualTypeOf<ChildRef<boolean, unknown, boolean[]>>();
expectTypeOf(supervisor.add({ name: 'job', run: ({ signal }) => signal })).toEqualTypeOf<
  Task<undefined>
>();

const length = async (word: string, _: TaskContext) => word.length;
expectTypeOf(supervisor.fanOut(['a'], length)).toEqualTypeOf<Task<number[]>>();
expectTypeOf(supervisor.fanOut(['a'], (word) => word, { concurrency: 2 })).toEqualTypeOf<
  Task<string[]>
>();
expectTypeOf(supervisor.fanOut(['a'], length, { gather: 'first' })).toEqualTypeOf<Task<number>>();
expectTypeOf(supervisor.fanOut(['a'], length, { gather: 'settled' })).toEqualTypeOf<
  Task<Task<number>[]>
>();
expectTypeOf(supervisor.fanOut(['a'], length, { gather: { quorum: 1 } })).toEqualTypeOf<
  Task<number[]>
>();

supervisor.events$.subscribe((event) => {
  if (event.type === 'restarting') expectTypeOf(event.delayMs).toEqualTypeOf<number>();
});

export const anySupervisor: Supervisor = supervisor;
export const withCounter: Supervisor<{ counter: ChildRef<Count, number, number> }> = supervisor;

// Children that are listed at run time.
const workers = ['a', 'b'].map((name): ChildSpec => ({ name, run: ({ signal }) => signal }));
const options: SupervisorOptions = { children: workers };
await Supervisor.start(options);
await Supervisor.start({ children: [] });
await Supervisor.start({ children: [{ name: 'pool', supervisor: { children: workers } }] });
const mixed = await Supervisor.start({
  children: [{ name: 'first', init: () => 0, receive: (n, by: number) => n + by }, ...workers],
});
expectTypeOf(mixed.ref('first').send).parameter(0).toEqualTypeOf<number>();
const shards = await Supervisor.start({
  children: [1, 2].map((n) => ({
    name: `shard ${n}`,
    init: () => n,
    receive: (total: number, by: number) => total + by,
  })),
});
expectTypeOf(shards.ref('shard 1')).toEqualTypeOf<ChildRef<number, unknown, number>>();
// @ts-expect-error A nested child is checked too.
export const nested: ChildSpec = { name: 'pool', supervisor: { children: [{ name: 'a' }] } };

// Lists in which every child has an input, and so none has a function to infer from.
const poller = setup({
  types: { input: {} as { queue: string }, context: {} as { queue: string } },
}).createMachine({ context: ({ input }) => input });
const double = fromPromise(async ({ input }: { input: number }) => input * 2);
const repeat = fromTransition(
  (lines: string[], _: { type: 'again' }) => lines,
  ({ input }: { input: { lines: string[]; mode: 'a' | 'b' } }) => input.lines,
);
const mail = { queue: 'mail' };

const alone = await Supervisor.start({
  children: [{ name: 'poller', logic: poller, input: { queue: 'mail' } }],
});
expectTypeOf(alone.ref('poller').snapshot$).toEqualTypeOf<
  Observable<SnapshotFrom<typeof poller>>
>();
Supervisor.start({ children: [{ name: 'a', logic: poller, input: mail }] });
Supervisor.start({ children: [{ name: 'a', logic: double, input: 2 }] });
Supervisor.start({ children: [{ name: 'a', logic: repeat, input: { lines: ['x'], mode: 'a' } }] });
Supervisor.start({
  children: [
    { name: 'a', logic: poller, input: { queue: 'mail' }, restart: 'transient' },
    { name: 'b', logic: door, input: { label: 'front' } },
    { name: 'c', logic: double, input: 2, inspect: (event) => void event.actorRef },
  ],
});
Supervisor.start({
  children: [
    { name: 'a', logic: repeat, input: { lines: [], mode: 'b' } },
    { name: 'b', run() {} },
  ],
});
const outer = await Supervisor.start({
  children: [
    { name: 'in', supervisor: { children: [{ name: 'a', logic: poller, input: { queue: 'x' } }] } },
  ],
});
expectTypeOf(outer.ref('in').ref('a').snapshot$).toEqualTypeOf<
  Observable<SnapshotFrom<typeof poller>>
>();
supervisor.add({ name: 'a', logic: poller, input: { queue: 'mail' } });
supervisor.add({ name: 'a', logic: double, input: 2, inspect: { next: (event) => event.type } });
supervisor.add({ name: 'a', logic: repeat, input: { lines: ['x'], mode: 'a' } });
// @ts-expect-error The queue is a string.
Supervisor.start({ children: [{ name: 'a', logic: poller, input: { queue: 1 } }] });
// @ts-expect-error It takes a number.
Supervisor.start({ children: [{ name: 'a', logic: double, input: '2' }] });
// @ts-expect-error There is no such mode.
Supervisor.start({ children: [{ name: 'a', logic: repeat, input: { lines: [], mode: 'c' } }] });
// @ts-expect-error The queue is a string.
supervisor.add({ name: 'a', logic: poller, input: { queue: 1 } });
// @ts-expect-error The machine needs its input.
supervisor.add({ name: 'a', logic: poller });
const queues = ['mail', 'sms'].map((queue) => ({ name: queue, logic: poller, input: { queue } }));
Supervisor.start({ children: queues });
Supervisor.start({ children: [...queues, { name: 'a', logic: double, input: 2 }] });
const numbered = [1].map((queue) => ({ name: 'a', logic: poller, input: { queue } }));
// @ts-expect-error The queue is a string.
Supervisor.start({ children: numbered });
const pollers = ['a', 'b'].map((name) => ({ name, run() {} }));
Supervisor.start({ children: [...pollers, { name: 'c', restart: 'transient', run() {} }] });
// @ts-expect-error It takes a number.
Supervisor.start({ children: [...pollers, { name: 'c', logic: double, input: '2' }] });
