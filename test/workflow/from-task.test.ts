import { fromTask, Task, TaskCanceledError, TaskTimeoutError } from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { assign, createActor, createMachine, toPromise } from 'xstate';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';

function invoking(src, extra = {}) {
  return createMachine({
    initial: 'working',
    context: { seen: [] },
    states: {
      working: {
        invoke: { id: 'work', src, input: 20, onDone: 'end', ...extra },
        on: {
          leave: 'end',
          crash: {
            actions: ({ event }) => {
              throw event.error;
            },
          },
        },
      },
      end: { type: 'final' },
    },
  });
}

function endless() {
  const begun = gate<{ task: Task<unknown> }>();
  const logic = fromTask(async (_, { task, signal, throwIfCanceled }) => {
    begun.open({ task });
    await aborted(signal);
    throwIfCanceled();
  });
  return { logic, begun: begun.promise };
}

describe('fromTask in a plain XState actor', () => {
  it('gives the body its input, and the result as output', async () => {
    const actor = createActor(
      fromTask((n: number) => n + 1),
      { input: 1 },
    ).start();
    expect(actor.getSnapshot()).toMatchObject({ status: 'active', input: 1 });
    actor.send({ type: 'unrelated' });
    expect(await toPromise(actor)).toBe(2);
  });

  it('passes on the very error that the body threw', async () => {
    const error = new Error('declined');
    const actor = createActor(invoking(fromTask(() => Promise.reject(error)))).start();
    expect(await thrownBy(toPromise(actor))).toBe(error);
  });

  it('cancels the task on leaving the state, and names it after the actor', async () => {
    const { logic, begun } = endless();
    const actor = createActor(invoking(logic)).start();
    const { task } = await begun;
    actor.send({ type: 'leave' });
    await idle();
    expect([task.name, task.status]).toEqual(['work', 'canceled']);
  });

  it('names the task after its src if the actor was given no id', async () => {
    const { logic, begun } = endless();
    const machine = createMachine({ invoke: { src: 'charge' } }, { actors: { charge: logic } });
    const actor = createActor(machine).start();
    expect((await begun).task.name).toBe('charge');
    actor.stop();
  });

  it('takes task options, and never runs a body whose state was left while it was queued', () => {
    const scheduler = new ManualScheduler();
    const body = vi.fn();
    const actor = createActor(invoking(fromTask(body, { scheduler, name: 'mine' }))).start();
    expect(scheduler.scheduledTasks().map((task) => task.name)).toEqual(['mine']);
    actor.stop();
    scheduler.drain();
    expect(body).not.toHaveBeenCalled();
  });

  it('makes a time-out an error', () =>
    withVirtualTime(async () => {
      const logic = fromTask((_, { signal }) => Task.delay(100, { signal }), { timeoutMs: 10 });
      const error = await thrownBy(toPromise(createActor(logic).start()));
      expect(error).toBeInstanceOf(TaskTimeoutError);
    }));

  it('makes a cancel from elsewhere an error, so that the machine does not hang', async () => {
    const actor = createActor(invoking(fromTask(() => 1, { signal: AbortSignal.abort() })));
    const outcome = thrownBy(toPromise(actor));
    actor.start();
    expect(await outcome).toBeInstanceOf(TaskCanceledError);
  });

  it('shows progress to onSnapshot', async () => {
    const logic = fromTask((_, { report }) => [1, 2].forEach(report));
    const note = assign({
      seen: ({ context, event }) => [...context.seen, event.snapshot.progress],
    });
    const actor = createActor(invoking(logic, { onSnapshot: { actions: note } })).start();
    await toPromise(actor);
    expect(actor.getSnapshot().context.seen).toEqual([undefined, 1, 2]);
  });

  it('reports a fault that comes after the state was left', async () => {
    const error = new Error('late');
    const logic = fromTask((_, { signal }) => aborted(signal).then(() => Promise.reject(error)));
    const actor = createActor(invoking(logic)).start();
    await idle();
    actor.send({ type: 'leave' });
    expect(await takeUnobserved()).toEqual([error]);
  });

  it("restarts from XState's persisted snapshot, unless it had finished", async () => {
    const body = vi.fn((n: number) => n * 2);
    const logic = fromTask(body);
    const snapshot = createActor(logic, { input: 4 }).getPersistedSnapshot();
    const actor = createActor(logic, { snapshot }).start();
    expect(await toPromise(actor)).toBe(8);
    const again = createActor(logic, { snapshot: actor.getPersistedSnapshot() }).start();
    expect(await toPromise(again)).toBe(8);
    expect(body).toHaveBeenCalledTimes(1);
  });

  it('is canceled when an action of an ancestor throws', async () => {
    const { logic, begun } = endless();
    const error = new Error('bad action');
    const actor = createActor(invoking(invoking(logic))).start();
    const outcome = thrownBy(toPromise(actor));
    const { task } = await begun;
    actor.send({ type: 'crash', error });
    expect(await outcome).toBe(error);
    await idle();
    expect(task.status).toBe('canceled');
  });

  it('leaves XState to report the error of a root that nobody observes', () => {
    const error = new Error('bad action');
    const actor = createActor(invoking(endless().logic)).start();
    vi.useFakeTimers();
    try {
      actor.send({ type: 'crash', error });
      expect(vi.getTimerCount()).toBe(1);
      expect(() => vi.runAllTimers()).toThrow(error);
    } finally {
      vi.useRealTimers();
    }
  });

  it('refuses a bad body or option at the call', () => {
    expect(() => fromTask(Promise.resolve() as never)).toThrow(/fromTask: body must be a function/);
    expect(() => fromTask(() => 1, { timeout: 1 } as never)).toThrow(/Use timeoutMs/);
  });
});
