import { InvalidTaskStateError, Mutex, Task, TaskScheduler } from 'taskloom';
import { ExplorationError, explore, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { idle, thrownBy } from '../support/turns.js';

async function yields(count: number) {
  for (let i = 0; i < count; i++) await Task.yield();
}

// Each program is wrong unless `fixed`, and yet passes in the ordinary order.
async function lostUpdate(fixed: boolean) {
  const mutex = new Mutex();
  let balance = 0;
  async function deposit() {
    const before = balance;
    await Task.yield();
    balance = before + 1;
  }
  const depositAfter = (steps) =>
    Task.run(() => yields(steps).then(() => (fixed ? mutex.run(deposit) : deposit())));
  await Task.whenAll([depositAfter(0), depositAfter(3)]);
  expect(balance).toBe(2);
}

async function lockOrder(fixed: boolean) {
  const [a, b] = [new Mutex({ name: 'a' }), new Mutex({ name: 'b' })];
  const transfer = (steps, first, second) =>
    Task.run(async () => {
      await yields(steps);
      await first.run(() => Task.yield().then(() => second.run(() => undefined)));
    });
  await Task.whenAll([transfer(0, a, b), fixed ? transfer(3, a, b) : transfer(3, b, a)]);
}

async function cancelRace(fixed: boolean) {
  let connections = 0;
  const request = Task.run(async ({ throwIfCanceled, defer }) => {
    await Task.delay(10);
    connections++;
    if (fixed) defer(() => connections--);
    throwIfCanceled();
    if (!fixed) connections--;
  });
  const user = Task.run(() => Task.delay(10).then(() => request.cancel()));
  await Task.whenAllSettled([request, user]);
  expect(connections).toBe(0);
}

describe.each([
  ['a lost update', lostUpdate, 'failure', /expected 1 to be 2/],
  ['a lock-order deadlock', lockOrder, 'hang', /(waits for the mutex "[ab]".*){2}/s],
  ['a cancel race', cancelRace, 'failure', /expected 1 to be \+?0/],
])('%s', (_, program, kind, message) => {
  it('hides in the ordinary order', () => withVirtualTime(() => program(false)));

  it('is found, with a seed that replays it', async () => {
    const found = await thrownBy(explore(() => program(false)));
    expect(found).toBeInstanceOf(ExplorationError);
    expect(found).toMatchObject({ kind, message: expect.stringMatching(message) });
    expect(found.message).toContain(`{ seed: ${found.seed}, runs: 1 }`);
    const again = await thrownBy(explore(() => program(false), { seed: found.seed, runs: 1 }));
    expect(again).toMatchObject({ kind, seed: found.seed });
  });

  it('is gone from the fixed program', () => explore(() => program(true), { runs: 300 }));
});

async function ordersOf(program, options) {
  const orders = [];
  await explore(async () => {
    let order = '';
    await program((letter) => void (order += letter));
    orders.push(order);
  }, options);
  return orders;
}

describe('orders', () => {
  it.each([
    ['yields', () => Task.yield()],
    ['awaited tasks', () => Task.run(() => undefined)],
    ['tied timers', () => Task.delay(0)],
  ])(
    'reach all 20 interleavings of two tasks that take three steps through %s',
    async (_, pause) => {
      const steps = (log, letter) =>
        Task.run(async () => {
          for (let step = 0; step < 3; step++) await pause().then(() => log(letter));
        });
      const orders = await ordersOf((log) => Task.whenAll([steps(log, 'a'), steps(log, 'b')]), {
        runs: 300,
      });
      expect(new Set(orders).size).toBe(20);
    },
  );

  it('let a tied timer fire among the steps that follow another, but never a later one', async () => {
    const twoSteps = (log, letter, ms) =>
      Task.run(async () => {
        await Task.delay(ms);
        log(letter);
        await Task.yield();
        log(letter);
      });
    const orders = await ordersOf((log) =>
      Task.whenAll([twoSteps(log, 'z', 6), twoSteps(log, 'a', 5), twoSteps(log, 'b', 5)]),
    );
    expect(new Set(orders)).toEqual(
      new Set(['aabb', 'abab', 'abba', 'baab', 'baba', 'bbaa'].map((order) => `${order}zz`)),
    );
  });

  it('depend on the seed alone, whatever ran before', async () => {
    const program = (log) =>
      Task.whenAll(
        [...'abcd'].map((letter) =>
          Task.scope(async ({ spawn }) => {
            await Task.delay(1);
            await spawn(() => log(letter));
            await Task.yield();
            log(letter);
          }),
        ),
      );
    const orders = await ordersOf(program, { seed: 2 ** 40, runs: 30 });
    expect(new Set(orders).size).toBeGreaterThan(25);
    for (const [run, order] of [...orders.entries()].reverse()) {
      Task.run(() => yields(run % 4));
      expect(await ordersOf(program, { seed: 2 ** 40 + run, runs: 1 })).toEqual([order]);
    }
  });

  it('never report a fault that a queued continuation is about to observe', () =>
    explore(() =>
      Task.scope(async ({ spawn }) => {
        const fail = () => Promise.reject(new Error('observed'));
        await Task.whenAll(
          [Task.run(fail), spawn(fail)].map((task) => task.continueWith(({ error }) => error)),
        );
      }),
    ));

  it('end advance only after the work that is due', () =>
    explore(async (clock) => {
      const work = Task.run(() => Task.delay(5).then(() => yields(3)));
      await clock.advance(5);
      expect(work.isCompleted).toBe(true);
    }));
});

describe('findings', () => {
  it('carry the very error of a test that throws at once, and stop the search', async () => {
    const error = new Error('test');
    let runs = 0;
    const found = await thrownBy(
      explore(
        () => {
          if (++runs === 3) throw error;
        },
        { seed: 10 },
      ),
    );
    expect([found.cause === error, found.seed, runs]).toEqual([true, 12, 3]);
  });

  it('include a fault that nothing observed', async () => {
    const error = new Error('background');
    const found = await thrownBy(
      explore(() => void Task.run(() => Promise.reject(error), { name: 'job' })),
    );
    expect(found.message).toMatch(/Task "job".*nothing observed.*background/);
    expect([found.cause, ...(await takeUnobserved())]).toEqual([error, error]);
  });

  it.each([
    ['yields', () => Task.yield()],
    ['sets timers', () => Task.delay(1000)],
  ])('include a test that %s for ever, which is then stopped', async (_, pause) => {
    let rounds = 0;
    const spin = async () => {
      for (let i = 0; i < 20; i++) Task.create(() => undefined);
      for (;;) await pause().then(() => rounds++);
    };
    const found = await thrownBy(explore(spin, { maxSteps: 200 }));
    expect(found).toMatchObject({
      kind: 'hang',
      message: expect.stringMatching(/200 steps.*is created.*more/s),
    });
    const before = rounds;
    await idle();
    expect(rounds).toBe(before);
  });
});

it('gives 100 runs a fresh clock each, and leaves the real clock and order behind', async () => {
  const starts = [];
  const before = Date.now();
  await explore((clock) => (starts.push(clock.now()), Task.delay(3_600_000)));
  expect(starts).toEqual(new Array(100).fill(0));
  expect(TaskScheduler.default.now()).toBeGreaterThanOrEqual(before);
  const order = [];
  await Task.whenAll([0, 1, 2, 3, 4, 5].map((index) => Task.run(() => order.push(index))));
  expect(order).toEqual([0, 1, 2, 3, 4, 5]);
});

it('refuses bad arguments, and a clock that is already virtual', async () => {
  expect(() => explore()).toThrow('test must be a function');
  expect(() => explore(() => 1, { runs: 0 })).toThrow(RangeError);
  expect(() => explore(() => 1, { seed: 0.5 })).toThrow(RangeError);
  expect(() => explore(() => 1, { numRuns: 5 })).toThrow('unknown option');
  await withVirtualTime(() => expect(() => explore(() => 1)).toThrow(InvalidTaskStateError));
});
