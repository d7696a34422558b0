// node host.js STORE OPTIONS LOG: a host in a process of its own. Steps append a line to the log.
import { appendFileSync } from 'node:fs';
import { fromTask, serveWorkflows, Task } from 'taskloom';
import { PostgresStore } from 'taskloom/postgres';
import { SqliteStore } from 'taskloom/sqlite';
import { assign, createMachine } from 'xstate';

const [storeOptions, hostOptions] = process.argv.slice(2, 4).map((text) => JSON.parse(text));
const log = (line) => appendFileSync(process.argv[4], `${line}\n`);

function oneStep(id, body) {
  const onDone = { target: 'done', actions: assign({ value: ({ event }) => event.output }) };
  return createMachine({
    id,
    context: ({ input }) => ({ value: input }),
    initial: 'working',
    states: {
      working: { invoke: { src: fromTask(body), input: ({ context }) => context.value, onDone } },
      done: { type: 'final' },
    },
    output: ({ context }) => context.value,
  });
}

const count = (key) => assign({ [key]: ({ context }) => context[key] + 1 });

/** Takes events all the while that it goes through rounds of a timer and a step. */
const ledger = createMachine({
  id: 'ledger',
  context: ({ input }) => ({ rounds: input, entries: [], timers: 0, steps: 0 }),
  on: {
    add: {
      actions: assign({ entries: ({ context, event }) => [...context.entries, event.entry] }),
    },
  },
  initial: 'sleeping',
  states: {
    sleeping: { after: { 150: { target: 'working', actions: count('timers') } } },
    working: {
      invoke: {
        src: fromTask((_, { signal }) => Task.delay(30, { signal })),
        onDone: { target: 'counting', actions: count('steps') },
      },
    },
    counting: {
      always: [
        { guard: ({ context }) => context.steps < context.rounds, target: 'sleeping' },
        'open',
      ],
    },
    open: { on: { close: 'closed' } },
    closed: { type: 'final' },
  },
  output: ({ context }) => context,
});

const machines = {
  ledger,
  killer: oneStep('killer', () => {
    log('kill');
    process.kill(process.pid, 'SIGKILL');
  }),
  /** Ends when the test says so, with the pid of its host. */
  patient: oneStep('patient', async (_, { signal }) => {
    log(`begin ${process.pid}`);
    await Task.from(released, { signal });
    return process.pid;
  }),
  blocker: oneStep('blocker', (ms) => {
    log('block');
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
    return ms;
  }),
};

const heard = (word) =>
  new Promise((resolve) => process.on('message', (said) => said === word && resolve()));
const released = heard('release');
const store = storeOptions.database
  ? new SqliteStore(storeOptions)
  : new PostgresStore(storeOptions);
const host = serveWorkflows(machines, { store, ...hostOptions });
process.on('disconnect', () => host.cancel());
await host;
await store.dispose();
