import {
  asapScheduler,
  asyncScheduler,
  firstValueFrom,
  interval,
  observeOn,
  of,
  queueScheduler,
  take,
  toArray,
  VirtualTimeScheduler,
} from 'rxjs';
import { InvalidTaskStateError, Task, TaskScheduler, TaskSchedulerError } from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { gate, idle, thrownBy } from '../support/turns.js';

const error = new Error('x');

class OneAtATime extends TaskScheduler {
  last = Promise.resolve();
  queueTask(task) {
    this.last = this.last.then(() => this.execute(task));
  }
}

describe('a scheduler of your own', () => {
  it('learns from execute when a body has ended, however it did', async () => {
    const scheduler = new OneAtATime();
    const { promise, fail } = gate();
    const first = Task.run(() => promise, { scheduler });
    const [skipped, third] = [1, 2].map((n) => Task.run(() => n, { scheduler }));
    skipped.cancel();
    await idle();
    expect(scheduler.scheduledTasks().map(({ id }) => id)).toEqual([third.id]);
    fail(error);
    expect([await thrownBy(first), await third]).toEqual([error, 2]);
    expect([scheduler.scheduledTasks(), scheduler.maximumConcurrency]).toEqual([[], Infinity]);
  });

  it('queues inline requests unless it accepts them', async () => {
    const task = Task.create(() => 1).runSynchronously(new OneAtATime());
    expect([task.status, await task]).toEqual(['waitingToRun', 1]);
  });

  it('faults the task if queueing throws', async () => {
    const scheduler = Object.assign(new OneAtATime(), {
      queueTask() {
        throw error;
      },
    });
    const thrown = await thrownBy(Task.run(() => 1, { scheduler }));
    expect(thrown).toBeInstanceOf(TaskSchedulerError);
    expect([thrown.cause, scheduler.scheduledTasks()]).toEqual([error, []]);
  });

  it('cannot stop a cancel by throwing from tryDequeue', async () => {
    const scheduler = Object.assign(new OneAtATime(), {
      tryDequeue() {
        throw error;
      },
    });
    const task = Task.run(() => 1, { scheduler });
    task.cancel();
    expect([task.status, await takeUnobserved()]).toEqual(['canceled', [error]]);
  });

  it("cannot run another scheduler's task", () => {
    const task = Task.run(() => 1, { scheduler: new ManualScheduler() });
    expect(() => new OneAtATime().execute(task)).toThrow(InvalidTaskStateError);
  });
});

describe('the default scheduler', () => {
  it('lists what is queued', () => {
    const tasks = [Task.run(() => 1), Task.run(() => 1, { scheduler: TaskScheduler.default })];
    Task.run(() => 1).cancel();
    const ids = (list) => list.map(({ id }) => id);
    expect(ids(TaskScheduler.default.scheduledTasks())).toEqual(ids(tasks));
  });
});

describe('as an RxJS scheduler', () => {
  it('runs observeOn as tasks', () => {
    const scheduler = new ManualScheduler();
    const seen = [];
    of(1, 2)
      .pipe(observeOn(scheduler))
      .subscribe((n) => seen.push(n));
    expect(seen).toEqual([]);
    scheduler.drain();
    expect(seen).toEqual([1, 2]);
  });

  it("repeats an interval on the library's clock", () =>
    withVirtualTime(async () => {
      const scheduler = TaskScheduler.default;
      const ticks = await firstValueFrom(interval(1000, scheduler).pipe(take(3), toArray()));
      expect([ticks, scheduler.now()]).toEqual([[0, 1, 2], 3000]);
    }));

  it('drops queued and delayed work on unsubscribe', () => {
    const scheduler = new ManualScheduler();
    scheduler.schedule(() => expect.unreachable()).unsubscribe();
    scheduler.schedule(() => expect.unreachable(), 1e6).unsubscribe();
    expect(scheduler.drain()).toBe(0);
  });

  it('reports work that throws, and closes its action', async () => {
    const action = TaskScheduler.default.schedule(() => {
      throw error;
    });
    expect([await takeUnobserved(), action.closed]).toEqual([[error], true]);
  });
});

describe('on an RxJS scheduler', () => {
  it('runs tasks and delays in its time, and frees a canceled one', () => {
    const scheduler = new VirtualTimeScheduler();
    const task = Task.run(() => 1, { scheduler });
    const delay = Task.delay(500, { scheduler });
    Task.run(() => 1, { scheduler }).cancel();
    Task.delay(900, { scheduler }).cancel();
    expect(scheduler.actions).toHaveLength(2);
    scheduler.flush();
    expect([task.result, delay.status, TaskScheduler.from(scheduler).now()]).toEqual([
      1,
      'ranToCompletion',
      500,
    ]);
  });

  it('keeps its time for a delay behind TaskScheduler.from too', () => {
    const scheduler = new VirtualTimeScheduler();
    const delay = Task.delay(500, { scheduler: TaskScheduler.from(scheduler) });
    scheduler.flush();
    expect([delay.status, scheduler.now()]).toEqual(['ranToCompletion', 500]);
  });

  it('ends a delay of 60 days on day 60, and an endless one never', () => {
    vi.useFakeTimers();
    onTestFinished(() => void vi.useRealTimers());
    const sixtyDays = 60 * 86_400_000;
    const long = Task.delay(sixtyDays, { scheduler: asyncScheduler });
    const endless = Task.delay(Infinity, { scheduler: asyncScheduler });
    vi.advanceTimersByTime(sixtyDays - 1);
    expect(long.status).toBe('waitingForActivation');
    vi.advanceTimersByTime(1);
    endless.cancel();
    expect([long.status, endless.status]).toEqual(['ranToCompletion', 'canceled']);
    expect(vi.getTimerCount()).toBe(0);
  });

  it('never runs the body inside the call, even on queueScheduler', async () => {
    const task = Task.run(() => 1, { scheduler: queueScheduler });
    expect([task.status, await task]).toEqual(['waitingToRun', 1]);
  });

  it('has one adapter, which is an RxJS scheduler again', async () => {
    const adapter = TaskScheduler.from(asapScheduler);
    expect(TaskScheduler.from(asapScheduler)).toBe(adapter);
    expect(TaskScheduler.from(adapter)).toBe(adapter);
    expect(await firstValueFrom(of(1).pipe(observeOn(adapter)))).toBe(1);
  });
});
