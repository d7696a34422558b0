import { InvalidTaskStateError, Task, TaskTimeoutError } from 'taskloom';
import { expect, it } from 'vitest';
import { aborted, thrownBy } from '../support/turns.js';
import {
  counter,
  workers,
  expectCollected,
  quiet,
  statusesOf,
  supervise,
  virtually,
} from './support.js';

virtually('starts added children in order, and supervises them as the last', async (clock) => {
  const { worker, crash, take } = workers();
  const { supervisor } = await supervise({ strategy: 'restForOne', children: [worker('a')] });
  const adding = [
    supervisor.add(worker('b', { init: () => Task.delay(10) })),
    supervisor.add(worker('c')),
  ];
  await clock.advance(5);
  expect(statusesOf(supervisor)).toEqual({ a: 'running', b: 'starting', c: 'waiting' });
  expect(await Task.whenAll(adding)).toEqual([undefined, undefined]);
  take();
  crash('a');
  await clock.advance(10);
  expect(take()).toEqual(['stop c', 'stop b', 'start a', 'start b', 'start c']);
  await supervisor.stop();
});

virtually('faults add on a failed init, at no cost to the budget', async () => {
  const { supervisor } = await supervise({ maxRestarts: 0, children: [] });
  const error = new Error('no');
  expect(await thrownBy(supervisor.add(counter('a', { init: () => Promise.reject(error) })))).toBe(
    error,
  );
  expect(supervisor.children()).toEqual([]);
  expect(await supervisor.add(counter('a'))).toBe(supervisor.ref('a'));
  await supervisor.stop();
});

virtually('removes a child whose add is given up', async () => {
  const { worker, take } = workers();
  const { supervisor } = await supervise({ children: [] });
  const slow = supervisor.add(worker('slow', { init: ({ signal }) => aborted(signal) }), {
    timeoutMs: 10,
  });
  supervisor.add(worker('behind')).cancel();
  expect(supervisor.add(worker('never'), { signal: AbortSignal.abort() }).status).toBe('canceled');
  expect(await thrownBy(slow)).toBeInstanceOf(TaskTimeoutError);
  await quiet();
  expect([take(), supervisor.children()]).toEqual([['start slow'], []]);
  await supervisor.stop();
});

virtually('adds a child behind a group that is backing off', async (clock) => {
  const { worker, crash, take } = workers();
  const { supervisor } = await supervise({
    strategy: 'oneForAll',
    backoff: { initialMs: 100 },
    children: [worker('a')],
  });
  crash('a');
  await quiet();
  await supervisor.add(worker('job', { restart: 'temporary' }));
  expect([take(), clock.now()]).toEqual([['start a', 'start a', 'start job'], 100]);
  await supervisor.stop();
});

virtually('removes a child for good, and gives its name a new ref', async () => {
  const { supervisor, eventsOf } = await supervise({
    strategy: 'oneForAll',
    children: [counter('a'), counter('b')],
  });
  const old = supervisor.ref('a');
  await Task.whenAll([supervisor.remove('a'), supervisor.remove('a')]);
  expect([statusesOf(supervisor), eventsOf('restarting')]).toEqual([{ b: 'running' }, []]);
  expect(() => supervisor.ref('a')).toThrow(RangeError);
  const fresh = await supervisor.add(counter('a'));
  expect([old.trySend(1), await fresh.ask('read')]).toEqual([false, 0]);
  await supervisor.stop();
});

it('removes a child that is backing off', async () => {
  const { supervisor } = await supervise({
    backoff: { initialMs: 3_600_000 },
    children: [counter()],
  });
  supervisor.ref('counter').send(new Error('crash'));
  const asking = thrownBy(supervisor.ref('counter').ask('read'));
  await quiet();
  await supervisor.remove('counter');
  expect(await asking).toBeInstanceOf(InvalidTaskStateError);
  await supervisor.stop();
});

virtually('faults add once it has stopped, and has nothing left to remove', async () => {
  const { supervisor } = await supervise({ children: [counter()] });
  await supervisor.stop();
  expect(await thrownBy(supervisor.add(counter('late')))).toBeInstanceOf(InvalidTaskStateError);
  await supervisor.remove('counter');
});

it('keeps nothing of the temporary children that have ended', async () => {
  const { supervisor } = await supervise({ children: [] });
  const references = [];
  for (let i = 0; i < 500; i++) {
    supervisor.add({
      name: `job ${i}`,
      restart: 'temporary',
      run: ({ task }) => void references.push(new WeakRef(task)),
    });
  }
  await quiet();
  expect([references.length, supervisor.children()]).toEqual([500, []]);
  await expectCollected(references);
  await supervisor.stop();
});
