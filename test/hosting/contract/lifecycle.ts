import { InvalidTaskStateError, Task, TaskCanceledError } from 'taskloom';
import { expect, it, vi } from 'vitest';
import { createMachine } from 'xstate';
import { aborted, gate, thrownBy } from '../../support/turns.js';
import {
  approval,
  collector,
  eventually,
  MONTH_MS,
  range,
  stepsMachine,
  type World,
} from '../support.js';

export function lifecycleCases(createWorld: () => World) {
  it('keeps no more runs in memory than its concurrency, and finishes all', async () => {
    const { workflows, serve } = createWorld();
    let [running, most] = [0, 0];
    const full = gate();
    const steps = stepsMachine(async (n) => {
      if ((most = Math.max(most, ++running)) === 20) full.open();
      await full.promise;
      await Task.delay(1);
      running--;
      return n * 2;
    });
    await Promise.all(range(100).map((n) => workflows.start('steps', { id: `${n}`, input: n })));
    serve({ steps }, { concurrency: 20 });
    expect(await Promise.all(range(100).map((n) => workflows.result(`${n}`)))).toEqual(
      range(100).map((n) => n * 2),
    );
    expect(most).toBe(20);
  });

  it('puts waiting runs out of memory when their place is needed', async () => {
    const { workflows, serve, until } = createWorld();
    serve({ approval }, { concurrency: 2, idleMs: Infinity });
    for (const id of 'abcd') {
      await workflows.start('approval', { id, input: MONTH_MS });
      await until(id, { state: 'waiting' });
    }
    await workflows.send('a', { type: 'approve' });
    expect(await workflows.result('a')).toBe('approved');
  });

  it('stops without waiting for a run that sleeps for a month', async () => {
    const { workflows, serve, until } = createWorld();
    const stop = serve({ approval }, { leaseMs: 86_400_000, idleMs: MONTH_MS });
    await workflows.start('approval', { id: 'a', input: MONTH_MS });
    const { wakeAt, createdAt } = await until('a', { state: 'waiting' });
    expect(wakeAt).toBeGreaterThanOrEqual(createdAt + MONTH_MS);
    await stop();
    serve({ approval });
    expect(await workflows.get('a')).toMatchObject({ wakeAt });
    await workflows.send('a', { type: 'approve' });
    expect(await workflows.result('a')).toBe('approved');
  });

  it('drains: a running step ends and is saved, and the next host starts the next', async () => {
    const { workflows, serve } = createWorld();
    const [began, proceed] = [gate(), gate<string>()];
    const first = vi.fn(() => (began.open(), proceed.promise));
    const second = vi.fn((value) => `${value}, second`);
    const machines = { steps: stepsMachine(first, second) };
    const stop = serve(machines, { leaseMs: 86_400_000 });
    await workflows.start('steps', { id: 'a' });
    await began.promise;
    const stopped = stop();
    proceed.open('first');
    await stopped;
    expect(second).not.toHaveBeenCalled();
    serve(machines);
    expect(await workflows.result('a')).toBe('first, second');
    expect(first).toHaveBeenCalledOnce();
  });

  it('cancels a step that outlasts the drain, and lets the next host run it again', async () => {
    const { workflows, serve } = createWorld();
    const began = gate();
    const slow = stepsMachine(
      (_, { signal }) => (began.open(), aborted(signal).then(() => 'partial')),
    );
    const stop = serve({ steps: slow }, { leaseMs: 200 });
    await workflows.start('steps', { id: 'a' });
    await began.promise;
    await stop();
    serve({ steps: stepsMachine(() => 'whole') });
    expect(await workflows.result('a')).toBe('whole');
  });

  it("cancels for good, and gives the reason to the step's signal", async () => {
    const { workflows, serve, historyOf } = createWorld();
    const began = gate<AbortSignal>();
    const step = vi.fn((_, { signal }) => (began.open(signal), aborted(signal)));
    serve({ steps: stepsMachine(step) });
    await workflows.start('steps', { id: 'a' });
    const [signal, result] = [await began.promise, workflows.result('a')];
    expect(await workflows.cancel('a', 'fraud')).toBe(true);
    await aborted(signal);
    expect(signal.reason).toBe('fraud');
    expect(await thrownBy(result)).toMatchObject({ name: 'TaskCanceledError', cause: 'fraud' });

    expect(await workflows.cancel('a', 'again')).toBe(false);
    expect(await workflows.start('steps', { id: 'a' })).toMatchObject({ created: false });
    expect(await thrownBy(workflows.retry('a'))).toBeInstanceOf(InvalidTaskStateError);
    const { status, error } = await workflows.get('a');
    expect([status, error['cause']]).toEqual(['canceled', 'fraud']);
    expect(error).toBeInstanceOf(TaskCanceledError);
    expect(step).toHaveBeenCalledOnce();

    await workflows.start('unserved', { id: 'b', event: { type: 'waiting' } });
    await workflows.cancel('b');
    expect(await historyOf('b')).toEqual(['(waiting)']);
  });

  it('retries a faulted run from the step that failed', async () => {
    const { workflows, serve } = createWorld();
    const first = vi.fn(() => 1);
    const second = vi
      .fn((n) => n + 1)
      .mockImplementationOnce(() => {
        throw Object.assign(new RangeError('declined'), { code: 402 });
      });
    serve({ steps: stepsMachine(first, second) });
    await workflows.start('steps', { id: 'a' });
    const error = await thrownBy(workflows.result('a'));
    expect(error).toBeInstanceOf(RangeError);
    expect(await workflows.get('a')).toMatchObject({
      status: 'faulted',
      state: 'step1',
      context: { value: 1 },
      error: { message: 'declined', code: 402 },
    });
    expect(await thrownBy(workflows.send('a', { type: 'x' }))).toBeInstanceOf(
      InvalidTaskStateError,
    );
    await workflows.retry('a');
    expect(await workflows.result('a')).toBe(2);
    expect(first).toHaveBeenCalledOnce();
    expect(await thrownBy(workflows.retry('a'))).toBeInstanceOf(InvalidTaskStateError);
  });

  it('loses no event to a fault, and applies each once after a retry', async () => {
    const { workflows, serve, historyOf } = createWorld();
    await workflows.start('collector', { id: 'a' });
    for (const type of ['add', 'end']) await workflows.send('a', { type, value: 1 });
    const closed = { entry: ({ event }) => event.card.number };
    const broken = createMachine({
      ...collector.config,
      states: { ...collector.config.states, closed },
    });
    const stop = serve({ collector: broken });
    await thrownBy(workflows.result('a'));
    await stop();
    serve({ collector });
    await workflows.retry('a');
    expect(await workflows.result('a')).toEqual([1]);
    expect(await historyOf('a')).toEqual(['xstate.init', 'add', 'end']);
  });

  it("stops with the path when a step's input cannot be stored, and does not repeat the step before", async () => {
    const { workflows, serve } = createWorld();
    const [first, second] = [vi.fn(() => ({ save() {} })), vi.fn()];
    serve({ steps: stepsMachine(first, second), collector }, { leaseMs: 1000 });
    await workflows.start('steps', { id: 'a' });
    const error = await thrownBy(workflows.result('a'));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain('value.save');
    await workflows.start('collector', { id: 'b', event: { type: 'end' } });
    await workflows.result('b');
    expect([first.mock.calls.length, second.mock.calls.length]).toEqual([1, 0]);
  });

  it('gives a waiting result its outcome before it removes the run', async () => {
    const { workflows, serve } = createWorld();
    await Promise.all(
      range(20).map((n) => workflows.start('approval', { id: `${n}`, input: 10 * n })),
    );
    const results = Promise.all(range(20).map((n) => workflows.result(`${n}`)));
    serve({ approval }, { keepFinishedMs: 0 });
    expect(await results).toEqual(range(20).map(() => 'expired'));
  });

  it('removes finished runs of its own names after keepFinishedMs', async () => {
    const { workflows, serve } = createWorld();
    await workflows.start('other', { id: 'not served' });
    await workflows.cancel('not served');
    await workflows.start('collector', { id: 'running' });
    serve({ collector }, { keepFinishedMs: 30 });
    await workflows.start('collector', { id: 'finished', event: { type: 'end' } });
    await eventually(async () => expect(await workflows.get('finished')).toBeUndefined());
    expect((await workflows.list()).items.map(({ id }) => id)).toEqual(['not served', 'running']);
  });
}
