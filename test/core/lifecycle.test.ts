import { readFileSync } from 'node:fs';
import { inspect } from 'node:util';
import { firstValueFrom, toArray } from 'rxjs';
import { InvalidTaskStateError, Task, TaskCompletionSource, taskMachine } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { createActor, toPromise, waitFor } from 'xstate';
import { TRANSITION_NAMES, nextStatus, STATUS_NAMES } from '../../src/core/lifecycle/table.js';
import { gate, idle } from '../support/turns.js';

const statusesOf = (task) => firstValueFrom(task.status$.pipe(toArray()));

// Written from the documented statuses, and not from the machine.
const EXPECTED = {
  created: { wait: 'waitingForActivation', schedule: 'waitingToRun', cancel: 'canceled' },
  waitingForActivation: {
    schedule: 'waitingToRun',
    succeed: 'ranToCompletion',
    fault: 'faulted',
    cancel: 'canceled',
  },
  waitingToRun: { run: 'running', fault: 'faulted', cancel: 'canceled' },
  running: {
    waitForChildren: 'waitingForChildrenToComplete',
    succeed: 'ranToCompletion',
    fault: 'faulted',
    cancel: 'canceled',
  },
  waitingForChildrenToComplete: {
    succeed: 'ranToCompletion',
    fault: 'faulted',
    cancel: 'canceled',
  },
  ranToCompletion: {},
  faulted: {},
  canceled: {},
};

describe('taskMachine', () => {
  it('gives the table exactly the expected transitions', () => {
    const table = STATUS_NAMES.map((from, status) => {
      const targets = TRANSITION_NAMES.map((type, by) => [
        type,
        STATUS_NAMES[nextStatus(status, by)],
      ]);
      return [from, Object.fromEntries(targets.filter(([, to]) => to !== undefined))];
    });
    expect(Object.fromEntries(table)).toEqual(EXPECTED);
  });

  it('has exactly the states and events of the table', () => {
    expect(Object.keys(taskMachine.states)).toEqual(STATUS_NAMES);
    expect([...taskMachine.events].sort()).toEqual([...TRANSITION_NAMES].sort());
  });

  it.each(STATUS_NAMES)('as a real actor, agrees with the table on each event in %s', (value) => {
    TRANSITION_NAMES.forEach((type, move) => {
      const snapshot = taskMachine.resolveState({ value, context: {} });
      const actor = createActor(taskMachine, { snapshot }).start();
      if (actor.getSnapshot().status === 'active') actor.send({ type });
      const next = nextStatus(STATUS_NAMES.indexOf(value), move);
      expect(actor.getSnapshot().value, type).toBe(STATUS_NAMES[next] ?? value);
      expect(next !== undefined, type).toBe(snapshot.can({ type }));
    });
  });

  it('is the source of the diagram in the docs (npm test -- -u rewrites it)', async () => {
    const states = Object.values(taskMachine.states);
    const arrows = states.flatMap((state) =>
      [...state.transitions].map(
        ([event, [{ target }]]) => `${state.key} --> ${target[0].key}: ${event}`,
      ),
    );
    const lines = [`[*] --> ${taskMachine.config.initial}`, ...arrows];
    const diagram = `stateDiagram-v2\n${lines.map((line) => `  ${line}\n`).join('')}`;
    const page = readFileSync('docs/tasks.md', 'utf8');
    expect(page).toContain('stateDiagram-v2');
    await expect(page.replace(/stateDiagram-v2[^`]*/, diagram)).toMatchFileSnapshot(
      '../../docs/tasks.md',
    );
  });
});

describe('status$', () => {
  it('gives every status of a task with a child, then completes', async () => {
    const task = Task.create(({ spawn }) => void spawn(() => 1));
    const statuses = statusesOf(task);
    task.start();
    expect(await statuses).toEqual([
      'created',
      'waitingToRun',
      'running',
      'waitingForChildrenToComplete',
      'ranToCompletion',
    ]);
  });

  it('replays the last status of a settled task, and does not error', async () => {
    expect(await statusesOf(Task.fromCanceled())).toEqual(['canceled']);
  });

  it('keeps the order for all subscribers when one of them cancels', async () => {
    const task = Task.create(() => 1);
    task.status$.subscribe((status) => status === 'waitingToRun' && task.cancel());
    const statuses = statusesOf(task);
    task.start();
    expect(await statuses).toEqual(['created', 'waitingToRun', 'canceled']);
  });
});

describe('progress$', () => {
  it('gives each report in order, before the task settles', async () => {
    const task = Task.run(async ({ report }) => {
      report(1);
      await null;
      report(undefined);
      report(3);
    });
    const seen = [];
    task.progress$.subscribe((progress) => seen.push([progress, task.isCompleted]));
    await task;
    expect(seen).toEqual([
      [1, false],
      [undefined, false],
      [3, false],
    ]);
  });

  it('replays the latest report, and ignores one made after settling', async () => {
    let late;
    const task = Task.run(({ report }) => ((late = report), report('a'), report('b')));
    await task;
    late('c');
    expect(task.progress).toBe('b');
    expect(await firstValueFrom(task.progress$.pipe(toArray()))).toEqual(['b']);
  });
});

describe('toActor', () => {
  it("works with XState's subscribe and waitFor", async () => {
    const { promise, open } = gate();
    const actor = Task.run(() => promise).toActor();
    const seen = [];
    actor.subscribe({ next: ({ value }) => seen.push(value), complete: () => seen.push('end') });
    await waitFor(actor, (snapshot) => snapshot.matches('running'));
    open();
    await waitFor(actor, (snapshot) => snapshot.status === 'done');
    expect(seen).toEqual(['running', 'ranToCompletion', 'end']);
  });

  it('starts from where the task is, even if it has settled', async () => {
    const actor = Task.fromResult(1).toActor();
    expect((await waitFor(actor, ({ status }) => status === 'done')).value).toBe('ranToCompletion');
  });

  it('passes a cancel on, and refuses other events', () => {
    const task = Task.create(() => 1);
    const actor = task.toActor();
    expect(() => actor.send({ type: 'run' })).toThrow(/only \{ type: 'cancel' \}/);
    actor.send({ type: 'cancel' });
    expect([task.status, actor.getSnapshot().value]).toEqual(['canceled', 'canceled']);
  });

  it('leaves the task alone when it is stopped', async () => {
    const task = Task.run(() => 1);
    task.toActor().stop();
    expect(await task).toBe(1);
  });
});

describe('reading a task', () => {
  it('has one true flag for each outcome', () => {
    const faulted = Task.fromError(new Error('x'));
    void faulted.error;
    const flags = [
      new TaskCompletionSource().task,
      Task.fromResult(),
      faulted,
      Task.fromCanceled(),
    ].map((task) => [
      task.isCompleted,
      task.isCompletedSuccessfully,
      task.isFaulted,
      task.isCanceled,
    ]);
    expect(flags).toEqual([
      [false, false, false, false],
      [true, true, false, false],
      [true, false, true, false],
      [true, false, false, true],
    ]);
  });

  it('refuses to give a result too early, and names the task', async () => {
    const task = Task.run(() => 7, { name: 'sum' });
    expect(() => task.result).toThrow(InvalidTaskStateError);
    expect(() => task.result).toThrow(/"sum".*waitingToRun/);
    expect([task.error, task.errors]).toEqual([undefined, []]);
    await idle();
    expect(task.result).toBe(7);
  });

  it('keeps its name, state and options, whatever happens to the object passed', () => {
    const options = { name: 'a', state: { n: 1 } };
    const task = Task.create(() => 1, options);
    options.name = 'b';
    expect([task.name, task.state, task.options.name]).toEqual(['a', options.state, 'a']);
    expect(Task.create(() => 1).id).toBe(task.id + 1);
    expect(inspect(task)).toBe(`Task "a" (#${task.id}) <created>`);
    expect(String(task)).toBe('[object Task]');
  });
});

describe.each([
  ['before it settles', async (task) => task.toActor()],
  ['after it has settled', (task) => Task.whenAllSettled([task]).then(() => task.toActor())],
])("XState's toPromise, on an actor made %s,", (_, actorOf) => {
  it('gives the result', async () => {
    const actor = await actorOf(Task.run(async () => 42));
    expect(await toPromise(actor)).toBe(42);
    expect(actor.getSnapshot().output).toBe(42);
  });

  it('rejects with the fault, or with the cancel', async () => {
    const error = new Error('no');
    await expect(toPromise(await actorOf(Task.run(() => Promise.reject(error))))).rejects.toBe(
      error,
    );
    const canceled = await actorOf(Task.run(() => Task.fromCanceled('why')));
    await expect(toPromise(canceled)).rejects.toMatchObject({
      name: 'TaskCanceledError',
      cause: 'why',
    });
  });
});

it('has the same streams at each read, and no property that a copy or a freeze could reach', async () => {
  const task = Object.freeze(Task.run(({ report }) => (report(1), 2)));
  expect(task.status$).toBe(task.status$);
  expect(task.progress$).toBe(task.progress$);
  expect(Reflect.ownKeys(task)).toEqual([]);
  expect(await task).toBe(2);
});
