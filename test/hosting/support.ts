import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fromTask, serveWorkflows, WorkflowClient, type HostableStore } from 'taskloom';
import { afterEach, vi } from 'vitest';
import { assign, createMachine } from 'xstate';

/** Waits until `check` stops throwing. */
export function eventually<T>(check: () => T | PromiseLike<T>) {
  return vi.waitFor(async () => check(), { timeout: 30_000, interval: 10 });
}

const cleanups = [];
afterEach(async () => {
  for (const cleanup of cleanups.splice(0).reverse()) await cleanup();
});

/** Unlike `onTestFinished`, this runs before the check for leaked timers. */
export function atEnd(cleanup: () => unknown) {
  cleanups.push(cleanup);
}

export function tempFile(name = 'workflows.db') {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-hosting-'));
  atEnd(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, name);
}

export function disposedAtEnd<T>(store: T): T {
  atEnd(() => store[Symbol.asyncDispose]?.());
  return store;
}

/** Clients and hosts on one database. `open` gives a store as another process would have it. */
export function worldOf(open: () => HostableStore) {
  const store = disposedAtEnd(open());
  const workflows = new WorkflowClient({ store });
  return {
    store,
    workflows,
    open: () => disposedAtEnd(open()),
    /** Starts a host, and returns what drains it. */
    serve(machines, options = {}) {
      const host = serveWorkflows(machines, {
        store: options['store'] ?? disposedAtEnd(open()),
        ...options,
      });
      const stop = async () => {
        host.cancel();
        await host;
      };
      atEnd(stop);
      return stop;
    },
    /** Waits until the run has these fields. */
    until: (id: string, fields: object) =>
      eventually(async () => {
        const run = await workflows.get(id);
        for (const [key, value] of Object.entries(fields)) {
          const [actual, wanted] = [run?.[key], value].map((each) => JSON.stringify(each));
          if (actual !== wanted)
            throw new Error(`${key} is ${actual}, not ${wanted} (${run?.error})`);
        }
        return run;
      }),
    async historyOf(id: string) {
      const entries = await workflows.history(id);
      return entries.map(({ event, ignored }) => (ignored ? `(${event.type})` : event.type));
    },
  };
}

export type World = ReturnType<typeof worldOf>;

/** Collects the `value` of each `add`, and gives them all at `end`. */
export const collector = createMachine({
  id: 'collector',
  context: ({ input }) => ({ values: (input as unknown[]) ?? [] }),
  initial: 'open',
  states: {
    open: {
      on: {
        add: {
          actions: assign({ values: ({ context, event }) => [...context.values, event.value] }),
        },
        end: 'closed',
      },
    },
    closed: { type: 'final' },
  },
  output: ({ context }) => context.values,
});

/** Runs each body as a step, on the result of the one before, and gives the last result. */
export function stepsMachine(...bodies) {
  const states = bodies.map((body, at) => [
    `step${at}`,
    {
      invoke: {
        id: `step${at}`,
        src: fromTask(body),
        input: ({ context }) => context.value,
        onDone: {
          target: `step${at + 1}`,
          actions: assign({ value: ({ event }) => event.output }),
        },
      },
    },
  ]);
  return createMachine({
    id: 'steps',
    context: ({ input }) => ({ value: input }),
    initial: 'step0',
    states: { ...Object.fromEntries(states), [`step${bodies.length}`]: { type: 'final' } },
    output: ({ context }) => context.value,
  });
}

/** Waits for `approve` for as many milliseconds as its input says. */
export const approval = createMachine(
  {
    id: 'approval',
    context: ({ input }) => ({ ms: input as number, outcome: '' }),
    initial: 'waiting',
    states: {
      waiting: {
        on: { approve: { target: 'closed', actions: assign({ outcome: 'approved' }) } },
        after: { limit: { target: 'closed', actions: assign({ outcome: 'expired' }) } },
      },
      closed: { type: 'final' },
    },
    output: ({ context }) => context.outcome,
  },
  { delays: { limit: ({ context }) => context.ms } },
);

/** Goes through the states in order, on the event of each one's name. */
export function sequence(...names: string[]) {
  const states = names.map((name, at) => [name, { on: { [name]: names[at + 1] ?? 'done' } }]);
  return createMachine({
    id: 'sequence',
    initial: names[0],
    states: { ...Object.fromEntries(states), done: { type: 'final' } },
    output: () => names.join(),
  });
}

export const range = (count: number) => Array.from({ length: count }, (_, index) => index);
export const MONTH_MS = 30 * 86_400_000;
