import { from } from 'rxjs';
import { AggregateTaskError, Task, TaskCompletionSource, unobservedFaults$ } from 'taskloom';
import { explore } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { stopWatchingUnobserved, takeUnobserved } from '../support/faults.js';
import { idle, thrownBy } from '../support/turns.js';

const [a, b] = ['a', 'b'].map((name) => Object.freeze(new Error(name)));

describe('errors', () => {
  it.each([a, undefined, null, 'text', 0])('throws the very value thrown: %s', async (value) => {
    const task = Task.run(() => Promise.reject(value));
    expect(await thrownBy(task)).toBe(value);
    expect([task.status, task.errors]).toEqual(['faulted', [value]]);
  });

  it('are flat and listed once, however they were gathered', async () => {
    const inner = Task.whenAll([Task.fromError(a), Task.fromError(b)]);
    const outer = Task.whenAll([Task.run(async () => await inner), inner, Task.fromError(a)]);
    const error = await thrownBy(outer);
    expect(error).toBeInstanceOf(AggregateError);
    expect([error.errors, outer.errors, error.cause]).toEqual([[a, b], [a, b], a]);
    expect(error.message).toBe('2 errors. The first: Error: a');
    expect(outer.error).toBe(error);
  });

  it("leave a user's own AggregateError whole", async () => {
    const own = new AggregateError([a, b]);
    expect((await thrownBy(Task.whenAll([Task.fromError(own)]))).errors).toEqual([own]);
  });

  it('can be handled one by one', () => {
    const failures = [a, b].map((error, item) => ({ item, error }));
    const aggregate = new AggregateTaskError([a, b], { failures });
    expect(aggregate.handle(() => true)).toBeUndefined();
    expect(() => aggregate.handle((error) => error === a)).toThrow(
      expect.objectContaining({ errors: [b], failures: [failures[1]] }),
    );
    expect(aggregate.errors).toEqual([a, b]);
  });
});

describe('the report of unobserved faults', () => {
  it.each([
    ['a rejection handler', (task) => task.catch(() => 0)],
    ['reading error', (task) => task.error],
    ['reading errors', (task) => task.errors],
    ['a subscriber', (task) => from(task).subscribe({ error: () => 0 })],
    ['an adopter', (task) => Task.run(() => task).catch(() => 0)],
    ['whenAll', (task) => Task.whenAll([task]).catch(() => 0)],
    ['whenAllSettled', (task) => Task.whenAllSettled([task])],
    ['a continuation that looks', (task) => task.continueWith((done) => done.error)],
  ])('is silent after %s', async (_, observe) => {
    observe(Task.fromError(a));
    expect(await takeUnobserved()).toEqual([]);
  });

  it.each([
    ['nothing', () => 0],
    ['reading the status', (task) => task.status$.subscribe(() => task.isFaulted)],
    ['losing whenAny', (task) => Task.whenAny([Task.fromResult(), task])],
    ['a wait that was given up', (task) => task.wait().cancel()],
    ['a continuation that never looks', (task) => task.continueWith(() => 0)],
    ['a subscriber that left', (task) => from(task).subscribe().unsubscribe()],
  ])('comes once after %s', async (_, ignore) => {
    const source = new TaskCompletionSource();
    ignore(source.task);
    source.setError(a);
    expect(await takeUnobserved()).toEqual([a]);
    expect(await takeUnobserved()).toEqual([]);
  });

  it('lets a queued continuation look first, in whatever order tasks run', async () => {
    let looks = 0;
    const test = () => Task.fromError(a).continueWith((done) => done.error && looks++);
    await explore(test, { runs: 200 });
    expect(looks).toBe(200);
  });

  it('gets a fault back from a whenAll that is canceled', async () => {
    const all = Task.whenAll([Task.fromError(a), new TaskCompletionSource().task]);
    expect(await takeUnobserved()).toEqual([]);
    all.cancel();
    expect(await takeUnobserved()).toEqual([a]);
  });

  it('names only the top of a tree', async () => {
    const reported = [];
    const subscription = unobservedFaults$.subscribe(({ task }) => reported.push(task.name));
    Task.run(({ spawn }) => void spawn(() => Promise.reject(a)), { name: 'top' });
    expect(await takeUnobserved()).toHaveLength(1);
    subscription.unsubscribe();
    expect(reported).toEqual(['top']);
  });

  it('is printed, with the name as plain text, when nobody subscribes', async () => {
    stopWatchingUnobserved();
    const print = vi.spyOn(console, 'error').mockImplementation(() => undefined);
    Task.run(() => Promise.reject(a), { name: '%s\u001b[2J' });
    await idle();
    expect(print.mock.calls).toEqual([['%s', expect.stringContaining('"%s\\u001b[2J"'), a]]);
    print.mockRestore();
  });
});
