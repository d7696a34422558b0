import { AggregateTaskError, AsyncEvent, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';

it.each([
  [false, ['x30@30', 'x10@40']],
  [true, ['x10@10', 'x30@30']],
])('awaits every handler and gathers their faults in order (concurrent: %s)', (concurrent, ends) =>
  withVirtualTime(async (clock) => {
    const event = new AsyncEvent<string>({ concurrent });
    const log = [];
    const errors = [30, 10].map((ms) => {
      const error = new Error(`after ${ms}`);
      event.on(async (value) => {
        await Task.delay(ms);
        log.push(`${value}${ms}@${clock.now()}`);
        throw error;
      });
      return error;
    });
    const thrown = await thrownBy(event.emit('x'));
    expect(thrown).toBeInstanceOf(AggregateTaskError);
    expect([thrown.errors, log]).toEqual([errors, ends]);
  }),
);

it('succeeds with no handlers', async () => {
  expect(await new AsyncEvent().emit()).toBeUndefined();
});

it('calls neither a handler added during an emit nor one removed during it', async () => {
  const event = new AsyncEvent();
  const log = [];
  const first = () => {
    log.push('first');
    event.on(() => log.push('added'));
    second[Symbol.dispose]();
    event.off(first);
  };
  event.on(first);
  event.on(first);
  const second = event.on(() => log.push('removed'));
  await event.emit();
  expect([log, event.handlerCount]).toEqual([['first'], 1]);
});

it.each([
  ['canceled', (event) => event.emit(1, { signal: signalAfter(5) })],
  ['faulted', (event) => event.emit(1, { timeoutMs: 5 })],
])('waits for the running handler and skips the rest, to end %s', (status, emit) =>
  withVirtualTime(async (clock) => {
    const event = new AsyncEvent<number>();
    event.on((_, { signal, defer }) => {
      defer(() => Task.delay(10));
      return Task.delay(1000, { signal });
    });
    event.on(() => expect.unreachable());
    const task = emit(event);
    await thrownBy(task);
    expect([task.status, clock.now()]).toEqual([status, 15]);
    expect(task.errors.map(({ name }) => name)).toEqual(task.isFaulted ? ['TaskTimeoutError'] : []);
  }),
);

it('keeps a fault from before the cancel', () =>
  withVirtualTime(async () => {
    const event = new AsyncEvent();
    const error = new Error('first');
    event.on(() => Promise.reject(error));
    event.on((_, { signal }) => Task.delay(1000, { signal }));
    expect((await thrownBy(event.emit(undefined, { signal: signalAfter(5) }))).errors).toEqual([
      error,
    ]);
  }));

function signalAfter(ms: number) {
  const controller = new AbortController();
  Task.delay(ms).continueWith(() => controller.abort());
  return controller.signal;
}
