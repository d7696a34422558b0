import { fromTask, LimitedScheduler, LocalExecutor, MemoryStore, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { assign, createMachine, fromCallback } from 'xstate';
import { aborted, thrownBy } from '../support/turns.js';
import {
  approval,
  collector,
  MONTH_MS,
  range,
  sequence,
  stepsMachine,
  worldOf,
  type World,
} from './support.js';

/** Drains the hosts of `test` before the real clock is back. */
function inVirtualTime(test: (world: World, now: () => number) => Promise<void>) {
  return () =>
    withVirtualTime(async (clock) => {
      const store = new MemoryStore();
      const world = worldOf(() => store);
      const stops = [];
      const serve: World['serve'] = (...args) => stops[stops.push(world.serve(...args)) - 1];
      await test({ ...world, serve }, () => clock.now());
      for (const stop of stops) await stop();
    });
}

it('fires a timer while the steps of its run follow each other without a pause', async () => {
  const store = new MemoryStore();
  const { workflows, serve } = worldOf(() => store);
  const invoke = { src: fromTask(() => 0), onDone: { target: 'again', reenter: true } };
  const machine = createMachine({
    id: 'spin',
    initial: 'spinning',
    states: {
      spinning: { initial: 'again', states: { again: { invoke } }, after: { 20: 'done' } },
      done: { type: 'final' },
    },
  });
  serve({ machine });
  await workflows.start('machine', { id: 'a' });
  await workflows.result('a');
  expect((await workflows.history('a')).at(-1).event.type).toMatch(/^xstate\.after/);
});

describe('hosting in virtual time', () => {
  it(
    'fires a timer of a month exactly on time',
    inVirtualTime(async ({ workflows, serve }, now) => {
      serve({ approval });
      await workflows.start('approval', { id: 'a', input: MONTH_MS });
      await Task.delay(5000);
      expect(await workflows.get('a')).toMatchObject({
        state: 'waiting',
        wakeAt: MONTH_MS,
        createdAt: 0,
      });
      expect(await workflows.result('a')).toBe('expired');
      expect(now()).toBe(MONTH_MS);
    }),
  );

  it(
    'keeps a waiting run in memory for idleMs, and no longer',
    inVirtualTime(async ({ workflows, serve }) => {
      // A run that leaves memory comes back with a copy of its context.
      const seen = new Set();
      const machine = createMachine({
        id: 'm',
        context: { thing: {} },
        on: { look: { actions: ({ context }) => seen.add(context.thing) } },
      });
      serve({ machine }, { idleMs: 100 });
      await workflows.start('machine', { id: 'a' });
      const sizes = [];
      for (const pauseMs of [99, 99, 101, 101]) {
        await Task.delay(pauseMs);
        await workflows.send('a', { type: 'look' });
        await Task.delay(0);
        sizes.push(seen.size);
      }
      expect(sizes).toEqual([1, 1, 2, 3]);
    }),
  );

  it(
    'keeps a run that has a live listener in memory',
    inVirtualTime(async ({ workflows, serve }) => {
      const listen = vi.fn();
      serve(
        { machine: createMachine({ id: 'm', invoke: { src: fromCallback(listen) } }) },
        { idleMs: 0 },
      );
      await workflows.start('machine', { id: 'a' });
      await Task.delay(MONTH_MS);
      expect(listen).toHaveBeenCalledOnce();
    }),
  );

  it(
    'puts events and timers in the order of their times after an outage',
    inVirtualTime(async ({ workflows, serve }) => {
      const stop = serve({ approval });
      for (const id of ['in time', 'late']) await workflows.start('approval', { id, input: 100 });
      await Task.delay(99);
      await stop();
      await workflows.send('in time', { type: 'approve' });
      await Task.delay(2);
      await workflows.send('late', { type: 'approve' });
      await Task.delay(MONTH_MS);
      serve({ approval });
      expect([await workflows.result('in time'), await workflows.result('late')]).toEqual([
        'approved',
        'expired',
      ]);
    }),
  );

  it(
    'holds an event until its time, by when the other events came',
    inVirtualTime(async ({ workflows, serve, historyOf }) => {
      for (const holdMs of [99, 101]) {
        await workflows.start('sequence', { id: `${holdMs}` });
        await workflows.send(`${holdMs}`, { type: 'b' }, { holdMs });
      }
      await Task.delay(100);
      for (const id of ['99', '101']) await workflows.send(id, { type: 'a' });
      await Task.delay(MONTH_MS);
      serve({ sequence: sequence('a', 'b') });
      await workflows.result('101');
      expect(await historyOf('99')).toEqual(['xstate.init', '(b)', 'a']);
    }),
  );

  it.each([false, true])(
    'offers a held event when a step ends, with a drain between: %s',
    (drains) =>
      inVirtualTime(async ({ workflows, serve }, now) => {
        const machine = createMachine({
          id: 'payment',
          initial: 'charging',
          states: {
            charging: { invoke: { src: fromTask(() => Task.delay(50)), onDone: 'waiting' } },
            waiting: { on: { paid: 'done' } },
            done: { type: 'final' },
          },
        });
        const stop = serve({ machine });
        await workflows.start('machine', { id: 'a' });
        await Task.delay(10);
        await workflows.send('a', { type: 'paid' }, { holdMs: 1000 });
        await Task.delay(10);
        if (drains) await stop().then(() => serve({ machine }));
        await workflows.result('a');
        expect(now()).toBe(50);
      })(),
  );

  it(
    'gives a step leaseMs to end in a drain, and does not wait for one that ignores its signal',
    inVirtualTime(async ({ workflows, serve }, now) => {
      let abortedAt;
      const controller = new AbortController();
      const steps = stepsMachine(async (_, { signal }) => {
        await aborted(signal);
        abortedAt = now();
        await Task.delay(MONTH_MS);
      });
      const stop = serve({ steps }, { leaseMs: 5000, signal: controller.signal });
      await workflows.start('steps', { id: 'a' });
      await Task.delay(10);
      controller.abort();
      await Task.delay(5001);
      await stop();
      expect([abortedAt, now()]).toEqual([5010, 6010]);
      serve({ steps: stepsMachine(() => 'again') });
      expect(await workflows.result('a')).toBe('again');
    }),
  );

  it(
    'finishes a burst of starts and timers within its concurrency',
    inVirtualTime(async ({ workflows, serve }) => {
      let [running, most] = [0, 0];
      const work = fromTask(async () => {
        most = Math.max(most, ++running);
        await Task.delay(10);
        running--;
      });
      const machine = createMachine({
        id: 'burst',
        initial: 'asleep',
        states: {
          asleep: { after: { 5000: 'working' } },
          working: { invoke: { src: work, onDone: 'done' } },
          done: { type: 'final' },
        },
      });
      const ids = range(1000).map(String);
      await Promise.all(ids.map((id) => workflows.start('machine', { id })));
      serve({ machine }, { concurrency: 100 });
      await Promise.all(ids.map((id) => workflows.result(id)));
      expect(most).toBe(100);
    }),
  );

  it(
    'lets steps use schedulers and executors',
    inVirtualTime(async ({ workflows, serve }, now) => {
      const scheduler = new LimitedScheduler({ concurrency: 2 });
      const executor = new LocalExecutor({
        double: (n: number) => Task.delay(100).then(() => n * 2),
      });
      const src = fromTask((n: number, { signal }) => executor.run('double', n, { signal }), {
        scheduler,
      });
      const machine = createMachine({
        id: 'm',
        context: ({ input }) => ({ n: input as number }),
        initial: 'working',
        states: {
          working: {
            invoke: {
              src,
              input: ({ context }) => context.n,
              onDone: { target: 'done', actions: assign({ n: ({ event }) => event.output }) },
            },
          },
          done: { type: 'final' },
        },
        output: ({ context }) => context.n,
      });
      serve({ machine });
      await Promise.all(range(4).map((n) => workflows.start('machine', { id: `${n}`, input: n })));
      expect(await Promise.all(range(4).map((n) => workflows.result(`${n}`)))).toEqual([
        0, 2, 4, 6,
      ]);
      expect(now()).toBe(200);
    }),
  );

  it(
    'gives up the place of a run that was being saved when another fell due',
    inVirtualTime(async ({ workflows, serve }) => {
      serve({ collector }, { concurrency: 1, idleMs: Infinity });
      await workflows.start('collector', { id: 'first' });
      await workflows.start('collector', { id: 'second', event: { type: 'end' } });
      expect(await workflows.result('second', { timeoutMs: 1000 })).toEqual([]);
    }),
  );

  it(
    'keeps a finished run for keepFinishedMs',
    inVirtualTime(async ({ workflows, serve }) => {
      serve({ collector }, { keepFinishedMs: MONTH_MS });
      await Task.delay(500);
      await workflows.start('collector', { id: 'a', event: { type: 'end' } });
      await Task.delay(MONTH_MS - 1);
      expect(await workflows.get('a')).toBeDefined();
      await Task.delay(2);
      expect(await workflows.get('a')).toBeUndefined();
    }),
  );

  it(
    'keeps the result of the step before a value that cannot be stored, for a retry',
    inVirtualTime(async ({ workflows, serve }) => {
      const charge = vi.fn(() => 'receipt');
      const machineWith = (input) =>
        createMachine({
          id: 'm',
          initial: 'charging',
          states: {
            charging: { invoke: { src: fromTask(charge), onDone: 'shipping' } },
            shipping: { invoke: { src: fromTask(() => 0), input: () => input, onDone: 'done' } },
            done: { type: 'final' },
          },
        });
      const stop = serve({ machine: machineWith({ callback() {} }) });
      await workflows.start('machine', { id: 'a' });
      expect((await thrownBy(workflows.result('a'))).message).toContain('input.callback');
      await workflows.retry('a');
      await thrownBy(workflows.result('a'));
      await stop();
      serve({ machine: machineWith('plain') });
      await workflows.retry('a');
      await workflows.result('a');
      expect(charge).toHaveBeenCalledOnce();
    }),
  );

  it(
    'faults a run whose record is too large, or whose machine cannot take its input',
    inVirtualTime(async ({ workflows, serve }) => {
      const strict = createMachine({
        id: 'strict',
        context: ({ input }) => ({ size: input['name'].length }),
      });
      serve({ steps: stepsMachine(() => 'x'.repeat(9_000_000)), strict });
      await Promise.all([
        workflows.start('steps', { id: 'large' }),
        workflows.start('strict', { id: 'bad' }),
      ]);
      expect((await thrownBy(workflows.result('large'))).message).toMatch(
        /record is too large.*8,388,608/,
      );
      expect(await thrownBy(workflows.result('bad'))).toBeInstanceOf(TypeError);
      expect(await workflows.get('large')).toMatchObject({ status: 'faulted', state: 'step0' });
    }),
  );
});
