import { Task, TaskCompletionSource } from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { heapBytes, survivors } from '../support/memory.js';
import { gate, idle } from '../support/turns.js';
import { forever, here, inspect } from './support.js';

describe('startInspector', () => {
  it('refuses bad options at the call', () => {
    expect(() => startInspector({ historyLimit: -1 })).toThrow(RangeError);
    expect(() => startInspector({ history: 5 } as never)).toThrow(/unknown option "history"/);
  });

  it('leaves a fault unobserved, whatever is read', async () => {
    const inspector = inspect();
    inspector.transitions$.subscribe(({ task }) => {
      inspector.explain(task);
      inspector.explain(task.id);
      inspector.snapshot();
      inspector.toTrace();
      inspector.dump();
    });
    const error = new Error('lost');
    Task.run(() => Promise.reject(error));
    await idle();
    expect(inspector.snapshot().history[0].error).toBe('Error: lost');
    expect(await takeUnobserved()).toEqual([error]);
  });

  it('keeps no result, error or state of a settled task', async () => {
    const inspector = inspect();
    const references: WeakRef<object>[] = [];
    const tracked = <T extends object>(value: T) => (references.push(new WeakRef(value)), value);
    Task.run(async () => {
      await Task.run(() => tracked({}), { state: tracked({}) });
      await Task.run(() => Promise.reject(tracked(new Error('no')))).catch(() => {});
      await forever();
    });
    await idle();
    expect(references).toHaveLength(3);
    expect(await survivors(references)).toBe(0);
    expect(inspector.snapshot().history).toHaveLength(2);
  });

  it('keeps the heap flat while one task awaits many in turn', async () => {
    inspect({ historyLimit: 10 });
    const sizes = await Task.run(async ({ spawn }) => {
      const sizes = [];
      for (let round = 0; round < 2; round++) {
        for (let i = 0; i < 15_000; i++) await spawn(() => gate().open());
        sizes.push(await heapBytes());
      }
      return sizes;
    });
    expect(sizes[1] - sizes[0]).toBeLessThan(1_000_000);
  });

  it('still shows a hung task that nothing else refers to', async () => {
    const inspector = inspect();
    Task.run(forever, { name: 'lost' });
    await heapBytes();
    expect(inspector.dump()).toContain('"lost"');
  });

  it('leaves the settings of Error as they were', () => {
    const { prepareStackTrace, stackTraceLimit } = Error;
    inspect();
    Task.create(forever);
    expect(Error.prepareStackTrace).toBe(prepareStackTrace);
    expect(Error.stackTraceLimit).toBe(stackTraceLimit);
  });

  it('lets two inspectors run and stop apart', async () => {
    const [first, second] = [inspect(), inspect()];
    const cold = Task.create(forever, { name: 'cold' });
    const waiter = Task.run(async () => await cold);
    await idle();
    first.stop();
    expect(second.explain(waiter)).toContain('awaits Task "cold"');
  });
});

describe('transitions$', () => {
  it('gives each change in order, and completes on stop', () =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      const seen = [];
      inspector.transitions$.subscribe({
        next: ({ task, from, to, atMs }) => seen.push([task.name, from, to, atMs]),
        complete: () => seen.push('complete'),
      });
      await Task.run(() => clock.advance(5), { name: 'a' });
      inspector[Symbol.dispose]();
      await Task.run(() => {});
      expect(seen).toEqual([
        ['a', 'created', 'waitingToRun', 0],
        ['a', 'waitingToRun', 'running', 0],
        ['a', 'running', 'ranToCompletion', 5],
        'complete',
      ]);
    }));

  it('lets a subscriber cancel the task, and every inspector still sees the order', async () => {
    const [first, second] = [inspect(), inspect()];
    const seen = [];
    first.transitions$.subscribe(({ task }) => task.cancel());
    second.transitions$.subscribe(({ to }) => seen.push(to));
    expect(Task.run(() => {}).status).toBe('canceled');
    expect(seen).toEqual(['waitingToRun', 'canceled']);
    expect(second.snapshot().history).toMatchObject([{ status: 'canceled' }]);
  });
});

describe('snapshot', () => {
  it('gives times, parent, children and site as plain data', () =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      let site: string;
      const parent = Task.create(({ spawn }) => void ([site] = [here(), spawn(forever)]));
      await clock.advance(10);
      parent.start();
      await clock.advance(5);
      parent.cancel();
      const { atMs, tasks } = JSON.parse(JSON.stringify(inspector.snapshot()));
      expect(atMs).toBe(15);
      expect(tasks).toMatchObject([
        { id: parent.id, status: 'waitingForChildrenToComplete', createdAtMs: 0, queuedAtMs: 10 },
        { parentId: parent.id, creatorId: parent.id, startedAtMs: 10, cancelRequestedAtMs: 15 },
      ]);
      expect(tasks[1].site).toContain(site);
    }));

  it.each([
    [3, ['7', '8', '9']],
    [0, []],
  ])('remembers the latest %i settled tasks', async (historyLimit, names) => {
    const inspector = inspect({ historyLimit });
    for (let i = 0; i < 10; i++) await Task.run(() => {}, { name: String(i) });
    expect(inspector.snapshot().history.map(({ name }) => name)).toEqual(names);
  });

  it('leaves out creation sites if asked to', () => {
    const inspector = inspect({ creationSites: false });
    Task.create(forever);
    expect(inspector.snapshot().tasks).toMatchObject([{ status: 'created', site: undefined }]);
  });

  it('shortens a huge error message', async () => {
    const inspector = inspect();
    await Task.fromError(new Error('x'.repeat(100_000))).catch(() => {});
    expect(inspector.snapshot().history[0].error).toHaveLength(501);
  });

  it('takes in a task that is older than the inspector once it moves', async () => {
    const source = new TaskCompletionSource({ name: 'old' });
    const inspector = inspect();
    source.setResult();
    expect(inspector.snapshot()).toMatchObject({
      tasks: [],
      history: [{ name: 'old', status: 'ranToCompletion', site: undefined }],
    });
  });

  it('stands still after stop', () =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      const task = Task.delay(10, { name: 'late' });
      inspector.stop();
      const before = inspector.snapshot();
      await clock.advance(20);
      inspector.stop();
      expect(inspector.snapshot()).toEqual(before);
      expect(inspector.explain(task.id)).toMatch(
        /was waitingForActivation when the inspector stopped/,
      );
    }));
});

describe('dump', () => {
  it('says so when nothing is live', () => {
    expect(inspect().dump()).toBe('No live tasks.');
  });

  it('prints the tree with names, statuses, ages and sites', () =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      const stop = new AbortController();
      const nap = async () => await Task.delay(1e9, { signal: stop.signal });
      const child = { name: 'child' };
      const [site] = [here(), Task.run(({ spawn }) => void spawn(nap, child), { name: 'root' })];
      await clock.advance(1500);
      Task.create(forever);
      const lines = inspector.dump().split('\n');
      stop.abort();
      expect(lines[1]).toContain(`created at ${site}`);
      expect(lines.map((line) => line.replace(/#\d+/, '#').replace(/, created at .*/, ''))).toEqual(
        [
          '4 live tasks:',
          'Task "root" (#) waitingForChildrenToComplete, 1.5 s old',
          '  Task "child" (#) running, 1.5 s old',
          '    Task # waitingForActivation, waiting for a delay of 1000000000 ms, 1.5 s old',
          'Task # created, 0 ms old',
        ],
      );
    }));

  it.each([
    [999, '999 ms'],
    [59_999, '59.9 s'],
    [60_000, '1 min'],
    [61_000, '1 min 1 s'],
    [7_260_000, '2 h 1 min'],
  ])('writes an age of %i ms as %s', (ms, text) =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      Task.create(forever);
      await clock.advance(ms);
      expect(inspector.dump()).toContain(`, ${text} old`);
    }),
  );

  it('keeps a name with control characters on one harmless line', () => {
    const inspector = inspect();
    Task.create(forever, { name: 'a\nb\u001b[2J\u009b\u202e' });
    expect(inspector.dump().split('\n')).toHaveLength(2);
    expect(inspector.dump()).toContain(String.raw`"a\nb\u001b[2J\u009b\u202e"`);
  });

  it('prints a very deep tree in lines of bounded length', async () => {
    const inspector = inspect();
    const nest = (depth: number) => (context) => {
      if (depth === 0) return forever();
      context.spawn(nest(depth - 1));
    };
    Task.run(nest(12_000));
    await idle();
    const lines = inspector.dump().split('\n');
    expect(lines).toHaveLength(12_002);
    expect(lines.at(-1)).toMatch(/^ {40}\[depth 12000\] Task #\d+ running/);
  });
});

describe('toTrace', () => {
  it('gives slices for bodies that never overlap on a row, and spans for queues and waits', () =>
    withVirtualTime(async (clock) => {
      const inspector = inspect();
      const run = (name: string, ms: number) => Task.run(() => clock.advance(ms), { name });
      run('long', 100);
      await run('first', 10);
      await run('second', 10);
      await Task.delay(5, { name: 'nap' });
      const { traceEvents } = JSON.parse(JSON.stringify(inspector.toTrace()));
      const slices = traceEvents.filter(({ ph }) => ph === 'X');
      expect(
        slices.map(({ name, tid, ts, dur, args }) => [name, tid, ts, dur, args.status]),
      ).toEqual([
        ['first', 2, 0, 10_000, 'ranToCompletion'],
        ['second', 2, 10_000, 10_000, 'ranToCompletion'],
        ['long', 1, 0, 25_000, 'running'],
      ]);
      expect(traceEvents.filter(({ cat }) => cat === 'wait')).toMatchObject([
        { name: 'nap', ph: 'b', ts: 20_000 },
        { name: 'nap', ph: 'e', ts: 25_000 },
      ]);
      expect(traceEvents.filter(({ cat }) => cat === 'queue')).toHaveLength(6);
      await clock.advance(100);
    }));
});
