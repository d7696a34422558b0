import { getEventListeners } from 'node:events';
import { CancellationSource, InvalidTaskStateError, Task, TaskTimeoutError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';

it('follows its links with their reason, and then lets go of them', () => {
  const [a, b] = [new AbortController(), new AbortController()];
  const source = new CancellationSource({ linkedTo: [a.signal, undefined, b.signal] });
  const task = Task.create(() => 1, { signal: source.signal });
  b.abort('b');
  expect([source.signal.reason, task.status]).toEqual(['b', 'canceled']);
  expect(getEventListeners(a.signal, 'abort')).toEqual([]);
});

it('starts canceled if a link is, and keeps the first reason', () => {
  const source = new CancellationSource({ linkedTo: [AbortSignal.abort('early')] });
  source.cancel('late');
  source.cancelAfter(5);
  expect(source.signal.reason).toBe('early');
});

it('does not cancel its links', () => {
  const { signal } = new AbortController();
  new CancellationSource({ linkedTo: [signal] }).cancel();
  expect(signal.aborted).toBe(false);
});

it('passes a cancel down 20,000 links', () => {
  const first = new CancellationSource();
  let { signal } = first;
  for (let i = 0; i < 20_000; i++) ({ signal } = new CancellationSource({ linkedTo: [signal] }));
  first.cancel('far');
  expect(signal.reason).toBe('far');
});

it('re-arms with each cancelAfter, and disarms with Infinity', () =>
  withVirtualTime(async (clock) => {
    const [source, disarmed] = [new CancellationSource(), new CancellationSource()];
    source.cancelAfter(100);
    disarmed.cancelAfter(100);
    await clock.advance(90);
    source.cancelAfter(100);
    disarmed.cancelAfter(Infinity);
    await clock.advance(99);
    expect(source.signal.aborted).toBe(false);
    await clock.advance(1);
    expect(source.signal.reason).toBeInstanceOf(TaskTimeoutError);
    expect(disarmed.signal.aborted).toBe(false);
  }));

it('lets go of its timer and links when disposed, without canceling', () => {
  const link = new AbortController();
  const source = new CancellationSource({ linkedTo: [link.signal] });
  source.cancelAfter(1000);
  source[Symbol.dispose]();
  link.abort();
  expect(source.signal.aborted).toBe(false);
  expect(() => source.cancelAfter(1)).toThrow(InvalidTaskStateError);
});
