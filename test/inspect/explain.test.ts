import {
  LimitedScheduler,
  Mutex,
  Semaphore,
  Task,
  TaskCompletionSource,
  TaskScheduler,
} from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { gate, idle } from '../support/turns.js';
import { forever, gist, here, inspect } from './support.js';

const OUTSIDE = 'is running its body, waiting for something that is not a task.';
const cold = (name: string) => Task.create(() => {}, { name });

describe('explain', () => {
  it('names a task that was never started, and where it was created', () => {
    const { explain } = inspect();
    const [site, task] = [here(), Task.create(() => {}, { name: 'job' })];
    expect(explain(task)).toContain(`created at ${site}`);
    expect(gist(explain(task))).toEqual([
      'Task "job" was never started.',
      'Root cause: Task "job". Call start() on it, or make it with Task.run instead of Task.create.',
    ]);
  });

  it('names a completion source that nothing settles', () => {
    const { explain } = inspect();
    expect(explain(new TaskCompletionSource().task)).toMatch(/settled by hand.*setResult/s);
  });

  it('follows a child, an antecedent, an adopted task and an await to the root', async () => {
    const { explain } = inspect();
    const root = cold('root');
    const next = root.continueWith(() => {}, { name: 'next' });
    const adopter = Task.run(() => next, { name: 'adopter' });
    const child = async () => {
      await new Promise((resolve) => setImmediate(resolve));
      await adopter;
    };
    const parent = Task.run(({ spawn }) => void spawn(child, { name: 'child' }), { name: 'top' });
    await idle();
    await idle();
    expect(gist(explain(parent)).slice(0, 5)).toEqual([
      'Task "top" has ended its body, and is waiting for its child Task "child".',
      'Task "child" awaits Task "adopter".',
      'Task "adopter" is waiting for the task that its body returned: Task "next".',
      'Task "next" is waiting for its antecedent: Task "root".',
      'Task "root" was never started.',
    ]);
    expect(explain(parent).match(/created at test\/inspect\/explain.test.ts/g)).toHaveLength(5);
  });

  it('keeps apart the awaits of bodies that take turns', async () => {
    const { explain } = inspect();
    const waiters = ['a', 'b', 'c'].map((name) => Task.run(async () => await cold(name)));
    await idle();
    expect(waiters.map((each) => gist(explain(each))[0])).toEqual(
      ['a', 'b', 'c'].map((name) => `Task # awaits Task "${name}".`),
    );
  });

  it('forgets an await that is over', async () => {
    const { explain } = inspect();
    const task = Task.run(async () => {
      await Task.yield();
      await forever();
    });
    await idle();
    await idle();
    expect(gist(explain(task))[0]).toBe(`Task # ${OUTSIDE}`);
  });

  it('follows the latest await first, as an earlier one may have lost a race', async () => {
    const { explain } = inspect();
    const task = Task.run(async () => {
      await Promise.race([cold('loser'), Task.run(() => {})]);
      await cold('latest');
    });
    await idle();
    expect(explain(task)).toContain('Root cause: Task "latest"');
  });

  it('lists the first few of many inputs, and their root causes', () => {
    const { explain } = inspect();
    const all = Task.whenAll([Task.fromResult(1), ...[...'abcdefgh'].map(cold)]);
    const lines = gist(explain(all));
    expect(lines[0]).toBe(
      'Task # is waiting for all of its inputs: Task "a", Task "b", Task "c", Task "d", Task "e" and 3 more.',
    );
    expect(lines.slice(3, 5)).toEqual(['Other waits end here:', 'Task "b" was never started.']);
    expect(lines.at(-1)).toBe('… and 2 more tasks.');
  });

  it('names the children of a body that waits for something else', async () => {
    const { explain } = inspect();
    const task = Task.run(({ spawn }) => (spawn(forever, { name: 'beat' }), forever()));
    await idle();
    expect(explain(task)).toContain('Still going below it: Task "beat"');
    expect(explain(task)).toContain(`Root cause: Task #${task.id}.`);
  });

  it('tells a stuck clean-up from a stuck body', async () => {
    const { explain } = inspect();
    const plain = Task.run(({ defer }) => defer(forever));
    const awaiting = Task.run(({ defer }) => defer(async () => await cold('flush')));
    await idle();
    plain.cancel();
    expect(explain(plain)).toContain('is running its clean-up');
    expect(explain(plain)).not.toContain('ignoring');
    expect(explain(awaiting)).toContain('is in a clean-up that awaits Task "flush"');
  });

  it('admits that it cannot see into a body that is older than the inspector', async () => {
    const task = Task.run(async () => await cold('hidden'));
    await idle();
    expect(inspect().explain(task)).toMatch(/awaits cannot be seen.*began while the inspector/s);
  });

  it('gives the outcome of a settled task, by itself or by id', async () => {
    const { explain } = inspect();
    const good = Task.run(() => 1);
    const bad = Task.run(() => Promise.reject(new RangeError('too\nfar')), { name: 'bad' });
    await Task.whenAllSettled([good, bad]);
    expect(gist(explain(good))).toEqual(['Task # has finished: ranToCompletion.']);
    expect(gist(explain(bad))).toEqual([
      String.raw`Task "bad" has finished: faulted with RangeError: too\u000afar`,
    ]);
    expect(explain(bad.id)).toBe(explain(bad));
    expect(explain(0)).toContain('Task #0 is not known');
  });

  it('refuses what is not a task', () => {
    expect(() => inspect().explain(Promise.resolve() as never)).toThrow(
      'inspector.explain: expected a Task, but got a Promise.',
    );
  });

  it('prints no control character from a name', async () => {
    const { explain } = inspect();
    const name = 'x\r\n\u001b]0;title\u0007\u202e';
    const mutex = new Mutex({ name });
    const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
    await mutex.acquire();
    Task.run(() => mutex.acquire(), { name, scheduler, key: name });
    const task = Task.run(() => {}, { name, scheduler, key: name });
    await idle();
    expect(explain(task)).toContain('mutex');
    expect(explain(task).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  });

  it('reaches the root of a chain of 100,000 in a few lines, and finds the cycle once it is closed', () => {
    const { explain } = inspect();
    const source = new TaskCompletionSource();
    let last = source.task;
    for (let i = 1; i < 100_000; i++) last = last.continueWith(() => {});
    const lines = gist(explain(last));
    expect(lines).toHaveLength(18);
    expect(lines[8]).toBe('… 99,984 more tasks, each waiting for the next …');
    expect(lines[17]).toContain('setResult');
    source.setResult(last);
    expect(explain(last)).toContain('and 99,995 more wait for each other in a cycle');
  });
});

describe('explain, for a queued task', () => {
  it('names who holds the slots and who is in front', async () => {
    const { explain } = inspect();
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const [, , last] = ['hog', 'next', 'last'].map((name) =>
      Task.run(forever, { name, scheduler }),
    );
    await idle();
    const lines = gist(explain(last));
    expect(lines[0]).toMatch(
      /^Task "last" is queued on LimitedScheduler #.*concurrency 1.*behind Task "next".*held by Task "hog"/,
    );
    expect(lines[1]).toBe(`Task "hog" ${OUTSIDE}`);
  });

  it('names the rate that holds it, and for how long', () =>
    withVirtualTime(async (clock) => {
      const { explain } = inspect();
      using scheduler = new LimitedScheduler({ rate: { limit: 2, intervalMs: 60_000 } });
      const tasks = [1, 2, 3].map(() => Task.run(() => {}, { scheduler }));
      await clock.advance(15_000);
      expect(explain(tasks[2])).toMatch(/rate of 2 .*60000 ms.*another 45000 ms/);
    }));

  it('names a pause and a busy key', async () => {
    const { explain } = inspect();
    const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
    Task.run(forever, { name: 'first', scheduler, key: 'user-7' });
    const task = Task.run(forever, { scheduler, key: 'user-7' });
    await idle();
    expect(explain(task)).toMatch(/key "user-7".*held by Task "first"/);
    scheduler.pause();
    expect(explain(task)).toContain('paused until resume() is called');
  });

  it('says that a task on the default scheduler is about to run', () => {
    expect(inspect().explain(Task.run(() => {}))).toContain('about to run');
  });

  it('names who is in front on any other scheduler', () => {
    const { explain } = inspect();
    const scheduler = new ManualScheduler();
    const [, second] = ['first', 'second'].map((name) => Task.run(() => {}, { name, scheduler }));
    expect(gist(explain(second))[0]).toBe(
      'Task "second" is queued on ManualScheduler #, behind Task "first".',
    );
  });

  it('gives an answer for a long queue behind many slots', async () => {
    const { explain } = inspect();
    const scheduler = new LimitedScheduler({ concurrency: 500 });
    const tasks = Array.from({ length: 5000 }, () => Task.run(forever, { scheduler }));
    await idle();
    const text = explain(Task.whenAll(tasks.reverse()));
    expect(text).toContain(OUTSIDE);
    expect(text).not.toContain('deadlock');
  });
});

describe('explain, after a cancel', () => {
  it('names the body that ignores it, not the parent that waits for that', () =>
    withVirtualTime(async (clock) => {
      const { explain } = inspect();
      const parent = Task.run(async ({ spawn }) => await spawn(forever, { name: 'deaf' }));
      await clock.advance(1);
      parent.cancel();
      await clock.advance(2000);
      expect(explain(parent)).toContain('running, cancel requested 2 s ago');
      expect(gist(explain(parent)).slice(-2)).toEqual([
        'Root cause: Task "deaf" is ignoring a cancel. A running body has to stop by itself.',
        'Pass context.signal to what it waits for, and call context.throwIfCanceled() in loops.',
      ]);
    }));

  it('names a body that did not pass its signal on to the task that it awaits', () =>
    withVirtualTime(async (clock) => {
      const { explain } = inspect();
      const task = Task.run(async () => await cold('inner'), { name: 'outer', timeoutMs: 10 });
      await clock.advance(30);
      expect(explain(task)).toContain('timed out 20 ms ago');
      expect(explain(task)).toContain(`"outer" (#${task.id}) is ignoring a cancel by its time-out`);
    }));
});

describe('explain, for a lock', () => {
  it('names the task that acquired it, even after an await', async () => {
    const { explain } = inspect();
    const mutex = new Mutex({ name: 'db' });
    const hold = async () => {
      await Promise.resolve();
      using _permit = await mutex.acquire();
      await forever();
    };
    Task.run(hold, { name: 'holder' });
    await idle();
    expect(gist(explain(mutex.acquire())).slice(0, 2)).toEqual([
      expect.stringMatching(/is waiting for the mutex "db", held by Task "holder" \(acquired at /),
      `Task "holder" ${OUTSIDE}`,
    ]);
  });

  it('names the place of an acquire that was never released', async () => {
    const { explain } = inspect();
    const mutex = new Mutex();
    const [site, leak] = [here(), Task.run(async () => void (await mutex.acquire()))];
    await leak;
    const text = explain(mutex.run(() => {}));
    expect(text).toContain(`the ended Task #${leak.id} (acquired at ${site}`);
    expect(text).toContain('released on every path');
  });
});

describe('explain, for a deadlock', () => {
  class OneAtATime extends TaskScheduler {
    private tail = Promise.resolve();
    override get maximumConcurrency() {
      return 1;
    }
    protected queueTask(task: Task<unknown>) {
      this.tail = this.tail.then(() => this.execute(task));
    }
  }

  it.each([
    ['LimitedScheduler', () => new LimitedScheduler({ concurrency: 1 })],
    ["scheduler of the user's", () => new OneAtATime()],
  ])('finds a parent that awaits a child on its own full %s', async (_, create) => {
    const { explain } = inspect();
    const scheduler = create();
    const parent = Task.run(
      async ({ spawn }) => await spawn(() => {}, { name: 'child', scheduler }),
      {
        name: 'parent',
        scheduler,
      },
    );
    await idle();
    expect(gist(explain(parent)).slice(2)).toEqual([
      'Root cause: a deadlock. Task "parent" and Task "child" wait for each other in a cycle.',
      'A body keeps its slot while it awaits. Run the inner task on another scheduler, or let the outer body end without awaiting it.',
    ]);
  });

  it('sees none while another slot can still come free, and one once it cannot', async () => {
    const { explain } = inspect();
    const scheduler = new LimitedScheduler({ concurrency: 2 });
    const { promise, open } = gate();
    const nest = async ({ spawn }) => await spawn(() => {}, { scheduler });
    const parent = Task.run(nest, { scheduler });
    Task.run((context) => promise.then(() => nest(context)), { name: 'other', scheduler });
    await idle();
    expect(explain(parent)).toContain('Root cause: Task "other"');
    open();
    await idle();
    expect(explain(parent)).toContain('a deadlock');
  });

  const lockers = {
    acquire: async (first: Mutex, second: Mutex) => {
      using _first = await first.acquire();
      await Task.yield();
      using _second = await second.acquire();
    },
    run: (first: Mutex, second: Mutex) =>
      first.run(async () => {
        await Task.yield();
        await second.run(() => {});
      }),
  };

  it.each(['acquire', 'run'] as const)(
    'finds two locks taken in opposite orders with %s',
    async (how) => {
      const { explain } = inspect();
      const [a, b] = [new Mutex({ name: 'a' }), new Mutex({ name: 'b' })];
      const both = Task.whenAll([
        Task.run(() => lockers[how](a, b), { name: 'ab' }),
        Task.run(() => lockers[how](b, a), { name: 'ba' }),
      ]);
      await idle();
      await idle();
      expect(explain(both)).toMatch(/mutex "b".*mutex "a".*a deadlock.*same order everywhere/s);
    },
  );

  it('sees none where a task acquires permits for the tasks that it starts', async () => {
    const { explain } = inspect();
    const semaphore = new Semaphore(2);
    const feeder = Task.run(async ({ spawn }) => {
      for (const name of ['a', 'b', 'c']) {
        const permit = await semaphore.acquire();
        spawn(() => forever().finally(() => permit.release()), { name });
      }
    });
    await idle();
    expect(explain(feeder)).toMatch(/handed to Task "a".* and Task "b".*Root cause: Task "a"/s);
  });

  it('sees none on a semaphore that another holder can release', async () => {
    const { explain } = inspect();
    const semaphore = new Semaphore(2);
    semaphore.run(forever, { name: 'slow' });
    const greedy = semaphore.run(async () => await semaphore.acquire());
    await idle();
    expect(explain(greedy)).toContain('Root cause: Task "slow"');
  });

  it('finds one behind whenAll, though another input is still moving, but none behind whenAny', async () => {
    const { explain } = inspect();
    const [all, any] = [Task.whenAll, Task.whenAny].map((when) =>
      Task.run(async ({ task }) => void (await when([Task.run(forever), task]))),
    );
    await idle();
    expect(explain(all)).toContain('a deadlock');
    expect(explain(any)).not.toContain('deadlock');
  });

  it('finds a task that awaits itself, and mentions its time-out', () =>
    withVirtualTime(async (clock) => {
      const { explain } = inspect();
      const self = Task.run(async ({ task }) => await task, { name: 'self', timeoutMs: 50 });
      await clock.advance(1);
      expect(gist(explain(self))[1]).toBe(
        'Root cause: a deadlock. Task "self" waits for itself. The timeoutMs of Task "self" may break it.',
      );
    }));
});
