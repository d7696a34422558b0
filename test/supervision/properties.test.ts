import fc from 'fast-check';
import { Task } from 'taskloom';
import { explore, withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { aborted } from '../support/turns.js';
import { supervise } from './support.js';

const RUNS = { seed: 4, numRuns: 100 };
const ms = fc.constantFrom(0, 0, 1, 3, 10);
const backoff = fc.constantFrom(false, { initialMs: 4 });
const restart = fc.constantFrom('permanent', 'permanent', 'transient', 'temporary');
const leaf = fc.record({ isActor: fc.boolean(), restart, initMs: ms, stopMs: ms });
const treeOf = (child) =>
  fc.record({
    strategy: fc.constantFrom('oneForOne', 'oneForAll', 'restForOne'),
    maxRestarts: fc.nat(6),
    backoff,
    children: fc.array(child, { minLength: 1, maxLength: 4 }),
  });
const tree = treeOf(fc.oneof(leaf, leaf, fc.record({ restart, supervisor: treeOf(leaf) })));
const step = fc.record({
  op: fc.constantFrom(
    'crash',
    'crash',
    'finish',
    'failInit',
    'ask',
    'ask',
    'send',
    'add',
    'remove',
  ),
  target: fc.nat(30),
  waitMs: fc.option(ms),
  added: leaf,
});
const pause = (length: number) => (length > 0 ? Task.delay(length) : undefined);

/** Children that note whatever would break a guarantee. */
class World {
  leaves = [];
  live = new Set();
  overlaps = [];
  thrown = [];
  sent = [];
  received = [];
  waits = [];

  fault() {
    return (this.thrown[this.thrown.length] = new Error(`fault ${this.thrown.length}`));
  }

  specOf({ supervisor, isActor, restart, initMs, stopMs }, above?: string) {
    if (supervisor) {
      const name = `s${this.leaves.length}`;
      const children = supervisor.children.map((child) => this.specOf(child, name));
      return { name, restart, supervisor: { ...supervisor, children } };
    }
    const name = `c${this.leaves.length}`;
    const handle = { name, above, isActor, failsInit: false, end: undefined, ref: undefined };
    this.leaves.push(handle);
    const init = async ({ defer }) => {
      if (this.live.has(name)) this.overlaps.push(name);
      this.live.add(name);
      defer(async () => (await pause(stopMs), this.live.delete(name)));
      await pause(initMs);
      if (handle.failsInit) throw ((handle.failsInit = false), this.fault());
    };
    const run = async ({ signal }) => {
      const ending = new Promise((resolve) => (handle.end = resolve));
      if ((await Promise.race([ending, aborted(signal)])) === 'crash') throw this.fault();
    };
    const receive = async (_, message, { reply }) => {
      this.received.push(message);
      await pause(initMs);
      if (message.op === 'crash') throw this.fault();
      reply(message.id);
    };
    return isActor ? { name, restart, init, receive, mailbox: 2 } : { name, restart, init, run };
  }

  act(supervisor, { op, target, added }) {
    const handle = this.leaves[target % this.leaves.length];
    if (op === 'failInit') handle.failsInit = true;
    else if (op === 'add') {
      const spec = this.specOf(added);
      const newcomer = this.leaves.at(-1);
      const adding = supervisor.add(spec);
      adding.then((ref) => (newcomer.ref = ref)).catch(() => {});
      this.waits.push(adding);
    } else if (op === 'remove') {
      const name = handle.above ?? handle.name;
      if (supervisor.children().some((child) => child.name === name))
        this.waits.push(supervisor.remove(name));
    } else if (!handle.isActor) {
      if (op === 'crash' || op === 'finish') handle.end?.(op);
    } else if (
      handle.ref &&
      !supervisor.completion.isCompleted &&
      supervisor.children().length > 0
    ) {
      const message = { op, id: this.sent.length, to: handle.name };
      this.sent.push(message);
      this.waits.push(handle.ref[op === 'send' ? 'send' : 'ask'](message));
    }
    this.waits.at(-1)?.catch(() => {});
  }
}

async function playOut(root, steps) {
  const world = new World();
  const children = root.children.map((child) => world.specOf(child));
  const { supervisor, eventsOf } = await supervise({ ...root, children });
  supervisor.completion.catch(() => {});
  for (const handle of world.leaves.filter(({ isActor }) => isActor)) {
    handle.ref = (handle.above ? supervisor.ref(handle.above) : supervisor).ref(handle.name);
  }
  for (const each of steps) {
    world.act(supervisor, each);
    if (each.waitMs !== null) await Task.delay(each.waitMs);
  }
  if (steps.length % 2 === 0) {
    await Task.delay(60_000);
    expect(world.waits.filter((task) => !task.isCompleted)).toEqual([]);
    for (const { status } of supervisor.children())
      expect(['running', 'stopped']).toContain(status);
  }
  await supervisor.stop();
  expect([[...world.live], world.overlaps, eventsOf('abandoned')]).toEqual([[], [], []]);
  await Task.yield();
  expect(world.waits.filter((task) => !task.isCompleted)).toEqual([]);
  expect(eventsOf('crashed').map(({ error }) => error)).toEqual(
    expect.arrayContaining(world.thrown),
  );

  const accounted = [...world.received, ...eventsOf('undelivered').map(({ message }) => message)];
  expect(accounted.sort((a, b) => a.id - b.id)).toEqual(world.sent);
  for (const { name } of world.leaves) {
    const ids = world.received.filter(({ to }) => to === name).map(({ id }) => id);
    expect(ids).toEqual(ids.toSorted((a, b) => a - b));
  }
}

const steps = fc.array(step, { maxLength: 30, size: 'max' });

it('loses no fault or message, strands no waiter and leaves nothing running', () =>
  fc.assert(
    fc.asyncProperty(tree, steps, (root, list) => withVirtualTime(() => playOut(root, list))),
    RUNS,
  ));

it('does so in any order of ready tasks and tied timers', () =>
  fc.assert(
    fc.asyncProperty(tree, steps, fc.nat(), (root, list, seed) =>
      explore(() => playOut(root, list), { runs: 1, seed }),
    ),
    { ...RUNS, seed: RUNS.seed + 1 },
  ));

it('keeps a fan-out to its limits, and succeeds exactly when enough items can', () =>
  fc.assert(
    fc.asyncProperty(
      fc.array(fc.record({ faults: fc.nat(3), workMs: ms }), { minLength: 2, maxLength: 8 }),
      fc.record({
        concurrency: fc.integer({ min: 1, max: 4 }),
        maxRestarts: fc.nat(2),
        gather: fc.constantFrom('all', 'settled', 'first', { quorum: 2 }),
      }),
      backoff,
      (items, options, backoff) =>
        withVirtualTime(async () => {
          const { supervisor } = await supervise({ backoff, children: [] });
          const calls = items.map(() => 0);
          let [live, mostLive] = [0, 0];
          const body = async (index: number) => {
            mostLive = Math.max(mostLive, ++live);
            await pause(items[index].workMs);
            live--;
            if (++calls[index] <= items[index].faults) throw new Error('fault');
          };
          const [task] = await Task.whenAllSettled([
            supervisor.fanOut(items.keys(), body, options),
          ]);
          const able = items.filter(({ faults }) => faults <= options.maxRestarts).length;
          const needed = { all: items.length, settled: 0, first: 1 }[options.gather] ?? 2;
          expect([task.status, live]).toEqual([able >= needed ? 'ranToCompletion' : 'faulted', 0]);
          expect(mostLive).toBeLessThanOrEqual(options.concurrency);
          expect(Math.max(...calls)).toBeLessThanOrEqual(options.maxRestarts + 1);
          await supervisor.stop();
        }),
    ),
    RUNS,
  ));
