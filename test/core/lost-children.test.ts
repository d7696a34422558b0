import { LimitedScheduler, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { survivors } from '../support/memory.js';
import { gate, idle } from '../support/turns.js';

afterEach(() => vi.restoreAllMocks());

/** A body that is canceled by something inside it. */
const givesUp = async () => {
  await Task.delay(5);
  await Task.fromCanceled('inner deadline');
};
const waits = ({ signal }) => Task.delay(1000, { signal });

const statusOf = (body, start = Task.scope) =>
  withVirtualTime(async () => {
    const task = start(body);
    await Task.whenAllSettled([task]);
    return task.status;
  });

describe('a scope is canceled when it loses', () => {
  it.each([
    ['a child that a cancel escapes from', ({ spawn }) => void spawn(givesUp)],
    [
      'a child under an aborted signal',
      ({ spawn }) => void spawn(waits, { signal: AbortSignal.abort() }),
    ],
    ['a grandchild', ({ spawn }) => void spawn((child) => void child.spawn(givesUp))],
    [
      'one of two, though it awaits the other',
      async ({ spawn }) => {
        spawn(givesUp);
        await spawn(givesUp).catch(() => {});
      },
    ],
    [
      'a child that it only cancels afterwards',
      async ({ spawn }) => {
        const child = spawn(givesUp);
        await Task.delay(10);
        child.cancel();
      },
    ],
    ...['clear', 'dispose'].map((method) => [
      `queued children to ${method}`,
      ({ spawn }) => {
        const scheduler = new LimitedScheduler({ concurrency: 1 });
        for (let row = 0; row < 3; row++) spawn(() => Task.delay(50), { scheduler });
        void Task.delay(10).then(() => void scheduler[method]());
      },
    ]),
  ])('%s', async (_, body) => {
    expect(await statusOf(body)).toBe('canceled');
    expect(await statusOf(body, Task.run)).toBe('ranToCompletion');
  });

  it("a child, with that child's reason", () =>
    withVirtualTime(async () => {
      const scope = Task.scope(({ spawn }) => void spawn(givesUp));
      await expect(scope).rejects.toMatchObject({ cause: 'inner deadline' });
    }));
});

describe('a scope still succeeds when the program', () => {
  it.each([
    ['cancels a queued child', ({ spawn }) => spawn(waits).cancel()],
    [
      'cancels a running child, and so its children',
      async ({ spawn }) => {
        const child = spawn((context) => void context.spawn(waits));
        await Task.delay(5);
        child.cancel();
      },
    ],
    [
      'disposes of a child',
      async ({ spawn }) => {
        await using _child = spawn(waits);
      },
    ],
    [
      "sends a cancel to a child's actor",
      ({ spawn }) => spawn(waits).toActor().send({ type: 'cancel' }),
    ],
    ['awaits the child and carries on', ({ spawn }) => spawn(givesUp).catch(() => {})],
    [
      'awaits it long after it was canceled',
      async ({ spawn }) => {
        const child = spawn(givesUp);
        await Task.delay(50);
        await child.catch(() => {});
      },
    ],
    ['awaits it through whenAllSettled', ({ spawn }) => Task.whenAllSettled([spawn(givesUp)])],
    [
      'awaits it through whenAll',
      ({ spawn }) => Task.whenAll([spawn(givesUp), spawn(givesUp)]).catch(() => {}),
    ],
    ['awaits it through whenAny', ({ spawn }) => Task.whenAny([spawn(givesUp)])],
    [
      'awaits it through wait',
      ({ spawn }) =>
        spawn(givesUp)
          .wait()
          .catch(() => {}),
    ],
    [
      'awaits it through whenEach',
      async ({ spawn }) => {
        for await (const _ of Task.whenEach([spawn(givesUp)]));
      },
    ],
  ])('%s', async (_, body) => {
    expect(await statusOf(body)).toBe('ranToCompletion');
  });
});

describe('childFaults', () => {
  const fail = () => Promise.reject(new Error('request failed'));

  it.each([Task.run, Task.scope])(
    "'report' reports while the parent runs, and keeps nothing",
    async (start) => {
      const stop = gate<string>();
      const children = [];
      const parent = start(
        ({ spawn }) => {
          for (let request = 0; request < 3; request++) children.push(new WeakRef(spawn(fail)));
          void spawn(fail).catch(() => {});
          return stop.promise;
        },
        { childFaults: 'report' },
      );
      expect(await takeUnobserved().then(({ length }) => length)).toBe(3);
      expect(await survivors(children)).toBe(0);
      stop.open('done');
      expect(await parent).toBe('done');
    },
  );

  it("'gather' warns once when it holds a thousand, and loses none", async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    const parent = Task.run(
      async ({ spawn }) => {
        for (let request = 0; request < 999; request++) spawn(fail);
        await idle();
        expect(warn).not.toHaveBeenCalled();
        for (let request = 0; request < 1001; request++) spawn(fail);
      },
      { name: 'server' },
    );
    await Task.whenAllSettled([parent]);
    expect(parent.errors).toHaveLength(2000);
    expect(warn.mock.calls).toEqual([
      [expect.stringMatching(/"server".*1000.*childFaults: 'report'/)],
    ]);
  });

  it("'gather' does not count the faults that a fan-in is about to pass on", async () => {
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => {});
    await Task.run(({ spawn }) =>
      Task.whenAllSettled(Array.from({ length: 1500 }, () => spawn(fail))),
    );
    expect(warn).not.toHaveBeenCalled();
  });

  it.each([Task.run, Task.scope])(
    "'gather' takes them back from a fan-in that is given up",
    (start) =>
      withVirtualTime(async () => {
        const parent = start(({ spawn }) =>
          Task.whenAll([spawn(fail), spawn(waits)], { timeoutMs: 5 }).catch(() => {}),
        );
        await Task.whenAllSettled([parent]);
        expect(parent.errors).toMatchObject([{ message: 'request failed' }]);
      }),
  );

  it('must be one of the two', () => {
    expect(() => Task.run(fail, { childFaults: 'ignore' })).toThrow(/'gather', 'report'/);
  });
});
