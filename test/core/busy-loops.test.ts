import {
  CancellationSource,
  LimitedScheduler,
  Pipeline,
  Supervisor,
  Task,
  TaskTimeoutError,
} from 'taskloom';
import { expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';

/** Lets no timer run. It gives up after a while, so that a failure is not a hang. */
function spin({ throwIfCanceled }) {
  for (const end = Date.now() + 10_000; Date.now() < end;) throwIfCanceled();
  throw new Error('The loop saw no cancel.');
}

const spinOn = (_, context) => spin(context);

function expiring() {
  const source = new CancellationSource();
  source.cancelAfter(20);
  return source.signal;
}

it.each([
  ['its source', () => Task.run(spin, { signal: expiring() })],
  [
    'a source that its source follows',
    () => Task.run(spin, { signal: new CancellationSource({ linkedTo: [expiring()] }).signal }),
  ],
  [
    "its parent's source",
    () => Task.scope(({ spawn }) => void spawn(spin), { signal: expiring() }),
  ],
  ['its pipeline', () => Pipeline.from([1], { signal: expiring() }).forEach(spinOn)],
  [
    "its pipeline's second signal",
    () =>
      Pipeline.from([1], { signal: new AbortController().signal }).forEach(spinOn, {
        signal: expiring(),
      }),
  ],
])('a busy loop is canceled by cancelAfter on %s', async (_, start) => {
  const task = start();
  expect((await thrownBy(task)).cause).toBeInstanceOf(TaskTimeoutError);
  expect(task.status).toBe('canceled');
});

it('a busy loop is canceled by the deadline of the task whose signal it has', async () => {
  let inner;
  const outer = Task.run(({ signal }) => (inner = Task.run(spin, { signal })), { timeoutMs: 20 });
  expect(await thrownBy(outer)).toBeInstanceOf(TaskTimeoutError);
  expect(inner.status).toBe('canceled');
});

it.each([
  ['replaced', (source) => source.cancelAfter(Infinity)],
  ['disposed', (source) => source.dispose()],
])('a cancelAfter that was %s cancels nothing', async (_, undo) => {
  const source = new CancellationSource();
  source.cancelAfter(0);
  undo(source);
  expect(
    await Task.run(({ throwIfCanceled }) => (throwIfCanceled(), 1), { signal: source.signal }),
  ).toBe(1);
});

it.each([
  ['its pipeline', (options) => Pipeline.from([1]).map(spinOn).toArray(options)],
  [
    'its pipeline, under a key',
    (options) => {
      const scheduler = new LimitedScheduler({ concurrencyPerKey: 1 });
      return Pipeline.from([1]).map(spinOn, { key: String, scheduler }).toArray(options);
    },
  ],
  [
    'the task around its pipeline',
    (options) => Task.run(({ signal }) => Pipeline.from([1]).forEach(spinOn, { signal }), options),
  ],
  ['its fan-out', (options, supervisor) => supervisor.fanOut([1], spinOn, options)],
])('a busy item is stopped by the deadline of %s', async (_, start) => {
  await using supervisor = await Supervisor.start({ children: [] });
  const task = start({ timeoutMs: 50 }, supervisor);
  await thrownBy(task);
  expect(task.errors).toEqual([expect.any(TaskTimeoutError)]);
});
