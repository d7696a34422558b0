import { AsyncLocalStorage } from 'node:async_hooks';
import { LimitedScheduler, Task, TaskCanceledError, TaskRunner } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { waitOf } from '../../src/core/index.js';
import { takeUnobserved } from '../support/faults.js';
import { survivors } from '../support/memory.js';
import { idle, thrownBy } from '../support/turns.js';
import { manualRunner, statusesOf } from './support.js';

const POLICIES = ['merge', 'concat', 'switch', 'exhaust', 'latest', 'join'];

/** Runs each input 1 ms after the last. A body takes 10 ms. Gives each task's end and its time. */
const endingsOf = (inputs, options) =>
  withVirtualTime(async (clock) => {
    const body = (input, { signal }) => Task.delay(10, { signal }).then(() => input);
    const runner = new TaskRunner(body, options);
    const endings = [];
    for (const input of inputs) {
      endings.push(
        runner
          .run(input)
          .catch(() => 'x')
          .then((end) => `${end}@${clock.now()}`),
      );
      await Task.delay(1);
    }
    return (await Promise.all(endings)).join(' ');
  });

it.each([
  ['merge', undefined, 'a@10 b@11 c@12 d@13'],
  ['merge', 2, 'a@10 b@11 c@20 d@21'],
  ['concat', undefined, 'a@10 b@20 c@30 d@40'],
  ['switch', undefined, 'x@1 x@2 x@3 d@13'],
  ['switch', 2, 'x@2 x@3 c@12 d@13'],
  ['exhaust', undefined, 'a@10 x@1 x@2 x@3'],
  ['exhaust', 2, 'a@10 b@11 x@2 x@3'],
  ['latest', undefined, 'a@10 x@2 x@3 d@20'],
  ['latest', 2, 'a@10 b@11 x@3 d@20'],
  ['join', undefined, 'a@10 a@10 a@10 a@10'],
  ['join', 2, 'a@10 b@11 b@11 b@11'],
])('%s with a concurrency of %s', async (policy, concurrency, expected) => {
  expect(await endingsOf('abcd', { policy, concurrency })).toBe(expected);
});

it.each([
  { policy: 'switch' },
  { policy: 'exhaust' },
  { policy: 'latest' },
  { policy: 'merge', debounceMs: 5 },
  { policy: 'join', debounceMs: 5 },
])('gives the runs that %j drops one reason, which says so', (options) =>
  withVirtualTime(async () => {
    const runner = new TaskRunner((_, { signal }) => Task.delay(10, { signal }), options);
    const outcomes = await Promise.allSettled([1, 2, 3, 4].map((input) => runner.run(input)));
    const reasons = outcomes.flatMap((each) => ('reason' in each ? each.reason.cause : []));
    expect(reasons.length).toBeGreaterThan(1);
    expect([...new Set(reasons)]).toMatchObject([
      { name: 'AbortError', message: expect.stringContaining('TaskRunner dropped this run') },
    ]);
  }),
);

it('applies the policy and the debounce to each key apart', async () => {
  const inputs = ['a1', 'b1', 'a2'];
  const key = (input) => input[0];
  expect(await endingsOf(inputs, { policy: 'exhaust', key })).toBe('a1@10 b1@11 x@2');
  expect(await endingsOf(inputs, { policy: 'merge', key, debounceMs: 5 })).toBe('x@2 b1@16 a2@17');
});

it('gives the scheduler its bodies, their key and their name', async () => {
  const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
  const options = { policy: 'merge', key: (input) => input[0], scheduler };
  expect(await endingsOf(['a1', 'b1', 'a2'], options)).toBe('a1@10 b1@11 a2@20');
  const named = new TaskRunner((_, { task }) => task.name, { policy: 'merge', name: 'save' });
  expect(await named.run()).toBe('save');
});

describe.each(POLICIES)('%s', (policy) => {
  it('retries with a time-out for each attempt, as one run that passes progress on', () =>
    withVirtualTime(async (clock) => {
      let attempts = 0;
      const body = (_, { signal, report }) => {
        report(++attempts);
        return Task.delay(attempts < 3 ? 99 : 1, { signal }).then(clock.now);
      };
      const retry = { attempts: 3, backoff: { initialMs: 5, factor: 1, jitter: false } };
      const runner = new TaskRunner(body, { policy, timeoutMs: 10, retry });
      const statuses = new Set();
      runner.state$.subscribe(({ status, progress }) => statuses.add(`${status} ${progress ?? 0}`));
      const task = runner.run();
      expect([await task, task.progress]).toEqual([31, 3]);
      expect([...statuses].join()).toBe(
        'idle 0,running 0,running 1,running 2,running 3,ranToCompletion 3',
      );
    }));

  it('cancels every run, and every later one, when its signal aborts', async () => {
    const controller = new AbortController();
    const { runner, started } = manualRunner({ policy, signal: controller.signal });
    const tasks = [runner.run('a'), runner.run('b')];
    await idle();
    const before = started.length;
    controller.abort();
    tasks.push(runner.run('c'));
    await idle();
    expect(statusesOf(tasks)).toEqual(['canceled', 'canceled', 'canceled']);
    expect([started.length, runner.state.status]).toEqual([before, 'canceled']);
  });

  it('starts a run that follows a cancel, and overlaps the old body only if it may', async () => {
    const { runner, started, succeed } = manualRunner({ policy });
    runner.run('stubborn');
    await idle();
    runner.cancel();
    const next = runner.run('b');
    await idle();
    expect(started.includes('b')).toBe(policy === 'merge' || policy === 'switch');
    await succeed('stubborn');
    expect(runner.state.result).toBeUndefined();
    await succeed('b');
    expect(next.result).toBe('b done');
  });

  it('keeps nothing for a key that is idle', async () => {
    const runner = new TaskRunner(() => 1, { policy, key: (input) => input });
    const keys = Array.from({ length: 50 }, () => {
      const key = {};
      runner.run(key);
      runner.run(key);
      return new WeakRef(key);
    });
    await runner.run(null);
    expect(await survivors(keys)).toBe(0);
    runner.dispose();
  });

  it("runs a body that has waited in its caller's async context", () =>
    withVirtualTime(async () => {
      const tenant = new AsyncLocalStorage();
      const options = { policy, debounceMs: 5, retry: { attempts: 2 } };
      const runner = new TaskRunner(() => tenant.getStore(), options);
      tenant.run('a', () => runner.run());
      expect(await tenant.run('b', () => runner.run())).toBe('b');
    }));
});

describe('join', () => {
  it('cancels the body only once all who share it are canceled', async () => {
    const { runner, calls } = manualRunner({ policy: 'join' });
    const [first, second] = [runner.run('a'), runner.run('b')];
    await idle();
    first.cancel();
    expect([first.status, calls.get('a').signal.aborted]).toEqual(['canceled', false]);
    second.cancel('enough');
    expect([(await thrownBy(second)).cause, calls.get('a').signal.reason]).toEqual([
      'enough',
      'enough',
    ]);
  });

  it('still gives the result, and the progress, after its first caller has left', async () => {
    const { runner, calls, succeed } = manualRunner({ policy: 'join' });
    const first = runner.run('a');
    await idle();
    calls.get('a').report(0.5);
    const second = runner.run('b');
    first.cancel();
    await succeed('a');
    expect([second.progress, second.result, runner.state.result]).toEqual([
      0.5,
      'a done',
      'a done',
    ]);
  });

  it('shows the answer to the newest call, even one that joined an older run', async () => {
    const { runner, succeed } = manualRunner({ policy: 'join', key: (query) => query });
    for (const query of ['a', 'ab', 'a']) runner.run(query);
    await succeed('a');
    await succeed('ab');
    expect(runner.state).toMatchObject({ input: 'a', result: 'a done' });
  });

  it('gives everyone the fault, and reports it once if nobody looks', async () => {
    const error = new Error('shared');
    const { runner, fail } = manualRunner({ policy: 'join' });
    const tasks = ['a', 'b', 'c'].map((input) => runner.run(input));
    await fail('a', error);
    expect(await takeUnobserved()).toEqual([error]);
    expect(tasks.map((task) => task.error)).toEqual([error, error, error]);
  });

  it('reports no fault that any one of its callers has received', async () => {
    for (const receive of [(task) => task, (task) => Task.whenAll([task])]) {
      const { runner, fail } = manualRunner({ policy: 'join' });
      const [, second] = ['a', 'b', 'c'].map((input) => runner.run(input));
      await Promise.all([thrownBy(receive(second)), fail('a', 'shared')]);
      expect(await takeUnobserved()).toEqual([]);
    }
  });

  it('lets a crowd share one run', async () => {
    const runner = new TaskRunner(() => ({}), { policy: 'join' });
    const results = await Task.whenAll(Array.from({ length: 50_000 }, () => runner.run()));
    expect(new Set(results).size).toBe(1);
  });
});

it.each(['switch', 'exhaust', 'latest', 'join'])(
  '%s takes a run as over once its status$ says so',
  async (policy) => {
    const { runner, started, succeed } = manualRunner({ policy });
    runner.run('a').status$.subscribe({ complete: () => runner.run('b') });
    await succeed('a');
    expect([started, runner.state.result]).toEqual([['a', 'b'], 'a done']);
  },
);

it('lets a run from an abort listener overtake the one that caused the abort', async () => {
  const { runner, calls, started, succeed } = manualRunner({ policy: 'switch' });
  runner.run('first');
  await idle();
  calls.get('first').signal.addEventListener('abort', () => runner.run('third'));
  const second = runner.run('second');
  await succeed('third');
  expect([started, second.status]).toEqual([['first', 'third'], 'canceled']);
  expect(runner.state).toMatchObject({ status: 'ranToCompletion', input: 'third', running: 0 });
});

it('says what a run waits for, and lets nobody start it early', async () => {
  const { runner } = manualRunner({ policy: 'concat' });
  const slow = manualRunner({ policy: 'concat', debounceMs: 60_000 });
  const [going, waiting, debouncing] = [runner.run('a'), runner.run('b'), slow.runner.run('c')];
  expect(waitOf(waiting)).toEqual({ text: 'its turn in a TaskRunner', tasks: [going] });
  expect(waitOf(debouncing)).toEqual({ text: 'the end of its debounce' });
  expect(() => waiting.start()).toThrow('waitingForActivation');
  runner.cancel();
  slow.runner.cancel();
});

it('cancel starts none of the runs that wait, and ends a debounce and a back-off', async () => {
  const { runner, started } = manualRunner({ policy: 'concat' });
  const slow = manualRunner({ policy: 'concat', debounceMs: 60_000 });
  const retry = { attempts: 2, backoff: { initialMs: 60_000 } };
  const flaky = manualRunner({ policy: 'concat', retry });
  const tasks = [runner.run('a'), runner.run('b'), slow.runner.run('c'), flaky.runner.run('d')];
  await flaky.fail('d', new Error('once'));
  for (const each of [runner, slow.runner, flaky.runner]) each.cancel('stop');
  const errors = await Promise.all(tasks.map(thrownBy));
  expect(errors.map((error) => error.cause)).toEqual(['stop', 'stop', 'stop', 'stop']);
  expect([started, slow.started, flaky.started]).toEqual([['a'], [], ['d']]);
});

it('fails a long queue in constant stack once its scheduler is disposed', async () => {
  const scheduler = new LimitedScheduler({ concurrency: 1 });
  const runner = new TaskRunner(() => 1, { policy: 'concat', scheduler });
  const tasks = Array.from({ length: 10_000 }, () => runner.run());
  scheduler.dispose();
  await Task.whenAllSettled(tasks);
  expect(runner.state).toMatchObject({ status: 'faulted', queued: 0 });
});

it('waits for every body when it is disposed, and starts no more', async () => {
  const { runner, succeed } = manualRunner({ policy: 'switch' });
  runner.run('stubborn');
  await idle();
  runner.run('b');
  let isDisposed = false;
  runner[Symbol.asyncDispose]().then(() => (isDisposed = true));
  expect(await thrownBy(runner.run('c'))).toBeInstanceOf(TaskCanceledError);
  await idle();
  expect(isDisposed).toBe(false);
  await succeed('stubborn');
  expect(isDisposed).toBe(true);
});

describe('a bad argument', () => {
  it.each([undefined, {}, { policy: 'drop' }, { policy: 'constructor' }])(
    'for the policy lists them all, with when to pick each: %o',
    (options) => {
      const lines = POLICIES.map((policy) => `\n  '${policy}' .+, as for .+`).join('');
      expect(() => new TaskRunner(() => 1, options)).toThrow(new RegExp(`Pick one:${lines}$`));
    },
  );

  it.each([
    [{ debounce: 5 }, 'Use debounceMs'],
    [{ debounceMs: Infinity }, 'debounceMs must be a finite number'],
    [{ concurrency: 0 }, 'concurrency must be'],
    [{ key: 'id' }, 'key must be a function'],
    [{ retry: 3 }, 'such as { attempts: 3 }'],
    [{ retry: {} }, 'attempts must be'],
  ])('throws at the call: %o', (options, message) => {
    expect(() => new TaskRunner(() => 1, { policy: 'merge', ...options })).toThrow(message);
  });

  it('that makes key throw leaves the runner as it was', () => {
    const runner = new TaskRunner(() => 1, { policy: 'merge', key: (input) => input.id });
    expect(() => runner.run(undefined)).toThrow(TypeError);
    expect(runner.state.status).toBe('idle');
  });
});
