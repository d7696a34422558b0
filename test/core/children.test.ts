import { AggregateTaskError, InvalidTaskStateError, Task, TaskScheduler } from 'taskloom';
import { ManualScheduler, withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';

const [a, b, c] = ['a', 'b', 'c'].map((name) => new Error(name));
const fail = (error) => () => Promise.reject(error);
const untilCanceled = ({ signal }) => Task.delay(Infinity, { signal });

describe('a parent', () => {
  it('waits for its children', async () => {
    const { promise, open } = gate();
    const parent = Task.run(({ spawn }) => (spawn(() => promise), 'mine'));
    await idle();
    expect(parent.status).toBe('waitingForChildrenToComplete');
    open();
    expect(await parent).toBe('mine');
  });

  it("takes on its children's unobserved faults, in order of spawning", async () => {
    const parent = Task.run(async ({ spawn }) => {
      spawn(() => Task.yield().then(fail(a)));
      spawn(fail(b));
      await spawn(fail(c)).catch(() => undefined);
    });
    expect(await thrownBy(parent)).toBeInstanceOf(AggregateTaskError);
    expect(parent.errors).toEqual([a, b]);
  });

  it("throws a child's very error if its body let that escape", async () => {
    expect(await thrownBy(Task.run(async ({ spawn }) => await spawn(fail(a))))).toBe(a);
  });

  it('is not affected by a canceled child that it did not await', async () => {
    expect(await Task.run(({ spawn }) => (spawn(untilCanceled).cancel(), 1))).toBe(1);
  });

  it('cancels children that it spawns after its own cancel', async () => {
    const parent = Task.run(({ spawn, task }) => (task.cancel(), spawn(() => 1).status));
    expect(await parent).toBe('canceled');
  });

  it('starts independent tasks under denyChildAttach', async () => {
    const parent = Task.run(({ spawn }) => [spawn(untilCanceled)], { denyChildAttach: true });
    const [child] = await parent;
    await idle();
    expect(child.status).toBe('running');
    child.cancel();
  });

  it('refuses children and clean-ups once it has settled', async () => {
    const { spawn, defer } = await Task.run((context) => context);
    expect(() => spawn(() => 1)).toThrow(InvalidTaskStateError);
    expect(() => defer(() => 1)).toThrow(InvalidTaskStateError);
  });

  it('does not hand down its scheduler', async () => {
    const scheduler = new ManualScheduler();
    const look = (context) => context.scheduler;
    const parent = Task.run(({ spawn }) => spawn(look), { scheduler });
    const hidden = Task.run(() => TaskScheduler.current, { scheduler, hideScheduler: true });
    const next = parent.continueWith((_, context) => look(context));
    scheduler.drain();
    for (const task of [parent, hidden, next]) expect(await task).toBe(TaskScheduler.default);
  });
});

describe('clean-ups', () => {
  it('run after the children, last in first out, each awaited', async () => {
    const order = [];
    await Task.run(({ spawn, defer }) => {
      defer(() => order.push('first'));
      defer(() => Task.yield().then(() => order.push('second')));
      spawn(() => Task.yield().then(() => order.push('child')));
    });
    expect(order).toEqual(['child', 'second', 'first']);
  });

  it('keep a canceled parent waiting while a child is blocked in one', async () => {
    const { promise, open } = gate();
    const parent = Task.scope(({ spawn }) => {
      spawn((context) => (context.defer(() => promise), untilCanceled(context)));
    });
    await idle();
    parent.cancel();
    await idle();
    expect(parent.status).toBe('waitingForChildrenToComplete');
    open();
    await idle();
    expect(parent.status).toBe('canceled');
  });

  it("add their errors after the body's and the children's", async () => {
    const task = Task.run(({ defer, spawn }) => {
      defer(() => {
        throw c;
      });
      spawn(fail(b));
      throw a;
    });
    expect((await thrownBy(task)).cause).toBe(a);
    expect(task.errors).toEqual([a, b, c]);
  });

  it('fault a task that succeeded or was canceled', async () => {
    for (const end of [() => 1, () => Task.fromCanceled()]) {
      const task = Task.run(({ defer }) => (defer(fail(a)), end()));
      await thrownBy(task);
      expect(task.errors).toEqual([a]);
    }
  });

  it("do not fault a canceled task by throwing its signal's reason", async () => {
    const task = Task.run((context) => {
      context.defer(() => context.signal.throwIfAborted());
      return untilCanceled(context);
    });
    await idle();
    task.cancel();
    await thrownBy(task);
    expect(task.status).toBe('canceled');
  });
});

describe('Task.scope', () => {
  it("cancels the rest on a child's fault, and waits for them", () =>
    withVirtualTime(async (clock) => {
      const scope = Task.scope(async ({ spawn }) => {
        spawn(() => Task.delay(10).then(fail(a)));
        await spawn(({ signal }) => aborted(signal).then(() => Task.delay(5)));
      });
      await thrownBy(scope);
      expect([scope.errors, clock.now()]).toEqual([[a], 15]);
    }));

  it("cancels the children on the body's throw", async () => {
    let child;
    const scope = Task.scope(async ({ spawn }) => {
      child = spawn(untilCanceled);
      await Task.yield();
      throw a;
    });
    expect(await thrownBy(scope)).toBe(a);
    expect(child.status).toBe('canceled');
  });

  it.each([
    ['a catch', (child) => child.catch(() => 0)],
    ['a continuation that looks', (child) => child.continueWith((done) => done.error)],
    ['whenAllSettled', (child) => Task.whenAllSettled([child])],
  ])('goes on after a fault that %s handles', async (_, handle) => {
    const scope = Task.scope(async ({ spawn, signal }) => {
      await handle(spawn(fail(a)));
      await Task.yield();
      return signal.aborted;
    });
    expect(await scope).toBe(false);
  });

  it('is canceled if an outside cancel cost it a child, and not otherwise', async () => {
    const lost = Task.scope(({ spawn }) => void spawn(untilCanceled));
    const kept = Task.scope(({ spawn }) => void spawn(({ signal }) => aborted(signal)));
    await idle();
    lost.cancel();
    kept.cancel();
    await idle();
    expect([lost.status, kept.status]).toEqual(['canceled', 'ranToCompletion']);
    expect(await takeUnobserved()).toEqual([]);
  });
});
