import { TaskRunner } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { idle, thrownBy } from '../support/turns.js';
import { manualRunner } from './support.js';

function watch(runner, pick = ({ status, input }) => `${status} ${input ?? ''}`.trim()) {
  const seen = [];
  runner.state$.subscribe({
    next: (state) => seen.push(pick(state)),
    complete: () => seen.push('complete'),
  });
  return seen;
}

it('is frozen, and the same object until something in it changes', async () => {
  const { runner, calls, succeed } = manualRunner({ policy: 'exhaust' });
  expect(runner.state$).toBe(runner.state$);
  runner.run('a');
  const { state } = runner;
  await idle();
  runner.run('dropped');
  expect([runner.state === state, Object.isFrozen(state)]).toEqual([true, true]);
  calls.get('a').report(0.5);
  expect(runner.state).toEqual({ ...state, progress: 0.5 });
  await succeed('a');
});

it.each(['merge', 'switch'])(
  'keeps the newer answer when an old one comes late: %s',
  async (policy) => {
    const { runner, calls, succeed } = manualRunner({ policy });
    runner.run('stubborn');
    await idle();
    runner.run('new');
    await succeed('new');
    calls.get('stubborn').report('late');
    await succeed('stubborn');
    expect(runner.state).toEqual({
      status: 'ranToCompletion',
      running: 0,
      queued: 0,
      input: 'new',
      result: 'new done',
      error: undefined,
      progress: undefined,
    });
  },
);

it('shows no outcome between one run and the next', async () => {
  const { runner, succeed } = manualRunner({ policy: 'latest' });
  const seen = watch(runner, ({ status, queued, input }) => `${status} ${queued} ${input}`);
  for (const input of 'abc') runner.run(input);
  await succeed('a');
  await succeed('c');
  expect(seen).toEqual([
    'idle 0 undefined',
    'running 0 a',
    'running 1 a',
    'running 0 c',
    'ranToCompletion 0 c',
  ]);
});

it('tells every subscriber in order when one of them starts a run', async () => {
  const { runner, succeed } = manualRunner({ policy: 'concat' });
  runner.state$.subscribe(({ status, input }) => {
    if (status === 'ranToCompletion' && input === 'a') runner.run('b');
  });
  const seen = watch(runner);
  runner.run('a');
  await succeed('a');
  await succeed('b');
  expect(seen).toEqual([
    'idle',
    'running a',
    'ranToCompletion a',
    'running b',
    'ranToCompletion b',
  ]);
});

it('gives a late subscriber the progress so far, and what follows', async () => {
  const { runner, calls, succeed } = manualRunner({ policy: 'merge' });
  runner.run('a');
  await idle();
  calls.get('a').report(1);
  const seen = watch(runner, ({ progress }) => progress);
  calls.get('a').report(2);
  expect(seen).toEqual([1, 2]);
  await succeed('a');
});

it('is idle at once after a reset, whatever the old runs go on to do', async () => {
  const { runner, succeed } = manualRunner({ policy: 'concat' });
  const initial = runner.state;
  for (const input of ['a', 'stubborn', 'c']) runner.run(input);
  await succeed('a');
  const seen = watch(runner);
  runner.reset();
  await succeed('stubborn');
  expect([seen, runner.state]).toEqual([['running stubborn', 'idle'], initial]);
});

it('completes after a dispose, once the last run has ended', async () => {
  const { runner } = manualRunner({ policy: 'concat' });
  const seen = watch(runner);
  runner.run('a');
  await idle();
  runner[Symbol.dispose]();
  await idle();
  expect(seen).toEqual(['idle', 'running a', 'canceled a', 'complete']);
  expect(watch(runner)).toEqual(['canceled a', 'complete']);
});

describe.each(['merge', 'join'])('a fault under %s', (policy) => {
  const error = new Error('body');

  it('is observed by a subscriber who is shown it', async () => {
    const { runner, fail } = manualRunner({ policy });
    const seen = watch(runner, (state) => state.error);
    runner.run('a');
    await fail('a', error);
    expect([seen.at(-1), await takeUnobserved()]).toEqual([error, []]);
  });

  it('is reported if the state is only read, or its subscriber has left', async () => {
    const runner = new TaskRunner(() => Promise.reject(error), { policy });
    runner.state$.subscribe().unsubscribe();
    const task = runner.run();
    task.status$.subscribe(() => runner.state);
    expect([await takeUnobserved(), runner.state.error]).toEqual([[error], error]);
  });

  it('is in the state as the very error that await throws', async () => {
    const body = (_, { spawn }) => void spawn(() => Promise.reject(error));
    const runner = new TaskRunner(body, { policy });
    expect(await thrownBy(runner.run())).toBe(runner.state.error);
  });

  it('is reported if a newer run hides it from the subscriber', async () => {
    const { runner, fail, succeed } = manualRunner({ policy, concurrency: 2 });
    watch(runner);
    runner.run('old');
    runner.run('new');
    await fail('old', error);
    await succeed('new');
    expect([runner.state.error, await takeUnobserved()]).toEqual([undefined, [error]]);
  });
});
