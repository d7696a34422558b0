import { CancellationSource, Task, TaskTimeoutError } from 'taskloom';
import { expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';

/** Lets no timer run. It gives up after a while, so that a failure is not a hang. */
function spin({ throwIfCanceled }) {
  for (const end = Date.now() + 10_000; Date.now() < end;) throwIfCanceled();
}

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
