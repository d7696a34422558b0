import { observeOn, of } from 'rxjs';
import { Task } from 'taskloom';
import { ManualScheduler } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { idle } from '../support/turns.js';

it('runs nothing until told to, and then one body at a time, oldest first', async () => {
  const scheduler = new ManualScheduler();
  const tasks = [1, 2].map((result) => Task.run(() => result, { scheduler }));
  await idle();
  expect(scheduler.scheduledTasks().map(({ id }) => id)).toEqual(tasks.map(({ id }) => id));
  expect(scheduler.runNext()).toBe(true);
  expect(tasks.map(({ status }) => status)).toEqual(['ranToCompletion', 'waitingToRun']);
  expect([scheduler.runNext(), scheduler.runNext()]).toEqual([true, false]);
});

it('drains what is queued meanwhile, skips what was canceled, and can be used again', () => {
  const scheduler = new ManualScheduler();
  const last = Task.run(() => 1, { scheduler }).continueWith(() => 2, { scheduler });
  Task.run(() => expect.unreachable(), { scheduler }).cancel();
  expect([scheduler.drain(), last.result, scheduler.drain()]).toEqual([2, 2, 0]);
  Task.run(() => 3, { scheduler });
  expect(scheduler.drain()).toBe(1);
});

it('can be drained from inside one of its bodies', () => {
  const scheduler = new ManualScheduler();
  const outer = Task.run(() => scheduler.drain(), { scheduler });
  Task.run(() => 1, { scheduler });
  expect([scheduler.drain(), outer.result]).toEqual([1, 1]);
});

it('allows inline runs', () => {
  const scheduler = new ManualScheduler();
  const first = Task.create(() => 1);
  const second = first.continueWith(() => 2, { scheduler, executeSynchronously: true });
  first.runSynchronously(scheduler);
  expect([second.result, scheduler.drain()]).toEqual([2, 0]);
});

it('steps an RxJS stream', () => {
  const scheduler = new ManualScheduler();
  const seen = [];
  of(1, 2)
    .pipe(observeOn(scheduler))
    .subscribe((value) => seen.push(value));
  scheduler.runNext();
  expect(seen).toEqual([1]);
});
