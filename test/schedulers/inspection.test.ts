import { LimitedScheduler, Task, TaskScheduler } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { waitOf } from '../../src/core/index.js';
import { inspectScheduler, whyQueued } from '../../src/schedulers/index.js';
import { idle } from '../support/turns.js';
import { hold, timed } from './support.js';

function named({ text, tasks = [] }) {
  return [text.replace(/ \(#\d+\)/, ''), ...tasks.map((task) => task.name)];
}

it('shows the queue, the slots and the use of each rate', () =>
  withVirtualTime(async (clock) => {
    const rate = [
      { limit: 5, intervalMs: 10 },
      { limit: 9, intervalMs: 100 },
    ];
    const scheduler = new LimitedScheduler({ concurrency: 1, rate });
    hold(scheduler, { weight: 3 });
    hold(scheduler);
    await clock.advance(10);
    scheduler.pauseFor(5);
    expect(inspectScheduler(scheduler)).toEqual({
      queued: 1,
      running: 1,
      paused: true,
      concurrency: 1,
      concurrencyPerKey: Infinity,
      maxQueued: Infinity,
      rates: [
        { ...rate[0], used: 0 },
        { ...rate[1], used: 3 },
      ],
    });
    expect(inspectScheduler(new LimitedScheduler())).toMatchObject({ paused: false, rates: [] });
  }));

it('has nothing to say of other schedulers, or of tasks that are not queued here', async () => {
  const scheduler = new LimitedScheduler();
  const { task } = hold(scheduler);
  await idle();
  const elsewhere = Task.run(() => 1);
  expect(inspectScheduler(TaskScheduler.default)).toBeUndefined();
  expect(whyQueued(TaskScheduler.default, elsewhere)).toBeUndefined();
  expect(whyQueued(scheduler, elsewhere)).toBeUndefined();
  expect(whyQueued(scheduler, task)).toBeUndefined();
});

it('names who holds the slots or the key, and who is in front', async () => {
  const scheduler = new LimitedScheduler({ concurrency: 2, concurrencyPerKey: 1 });
  const keys = { a: 'x', b: 'y', c: 'x', d: undefined, e: 'z' };
  const tasks = Object.entries(keys).map(([name, key]) => hold(scheduler, { name, key }).task);
  expect(named(whyQueued(scheduler, tasks[1]))).toEqual([
    'its turn to start, queued behind Task "a"',
    'a',
  ]);
  await idle();
  expect(tasks.slice(2).map((task) => named(whyQueued(scheduler, task)))).toEqual([
    ['a slot for its key "x" (concurrencyPerKey 1, all in use)', 'a'],
    ['a free slot on its scheduler (concurrency 2, all in use)', 'a', 'b'],
    ['a free slot on its scheduler (concurrency 2, all in use), queued behind Task "d"', 'a', 'b'],
  ]);
});

it('does not blame a task for the slot that it holds itself', () => {
  const rate = { limit: 1, intervalMs: 10 };
  const scheduler = new LimitedScheduler({
    concurrency: 1,
    concurrencyPerKey: 1,
    maxQueued: 0,
    rate,
  });
  expect(named(whyQueued(scheduler, hold(scheduler, { key: 'x' }).task))).toEqual([
    'its turn to start',
  ]);
});

it('names the rate or the pause, and how long it lasts', () =>
  withVirtualTime(async (clock) => {
    const rate = [
      { limit: 2, intervalMs: 10 },
      { limit: 2, intervalMs: 1000 },
    ];
    const scheduler = new LimitedScheduler({ rate });
    const [, heavy, light] = [1, 2, 1].map((weight) =>
      timed(clock, scheduler, { weight, name: `w${weight}` }),
    );
    await clock.advance(5);
    const text = "its scheduler's rate of 2 per 1000 ms, which is spent for another 995 ms";
    expect(named(whyQueued(scheduler, heavy))).toEqual([text]);
    expect(named(whyQueued(scheduler, light))).toEqual([`${text}, queued behind Task "w2"`, 'w2']);
    scheduler.pauseFor(30);
    expect(whyQueued(scheduler, light).text).toBe(
      'its scheduler, which is paused for another 30 ms',
    );
    scheduler.pause();
    expect(whyQueued(scheduler, light).text).toBe(
      'its scheduler, which is paused until resume() is called',
    );
  }));

it('describes the waits for idleness and for room', async () => {
  const describe = (task) => named(waitOf(task));
  const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 1 });
  hold(scheduler, { name: 'a' });
  await idle();
  expect(describe(scheduler.whenIdle())).toEqual([
    'a scheduler to be idle (0 queued, 1 running)',
    'a',
  ]);
  hold(scheduler, { name: 'b' });
  scheduler.pause();
  expect(describe(scheduler.whenIdle())).toEqual([
    'a scheduler to be idle (1 queued, 1 running, paused)',
    'a',
    'b',
  ]);
  expect(describe(scheduler.whenReady())).toEqual([
    "room in a scheduler's queue (1 queued, 1 running, paused)",
    'b',
  ]);
});
