// The same three workflows on taskloom and on DBOS, each with its default settings.
import { tsImport } from 'tsx/esm/api';

export const STEPS = 5;
export const DAY_MS = 86_400_000;

export async function startPostgres() {
  const { TestPostgres } = await tsImport('../../support/postgres.ts', import.meta.url);
  return TestPostgres.start();
}

/** Calls `body` with each number below `count`, `width` at a time, and gives the results. */
export async function inParallel(count, width, body) {
  const results = [];
  let next = 0;
  async function work() {
    for (let n; (n = next++) < count;) results[n] = await body(n);
  }
  await Promise.all(Array.from({ length: width }, work));
  return results;
}

export async function machinesOf(onWake) {
  const [{ fromTask }, { assign, createMachine }] = await Promise.all([
    import('taskloom'),
    import('xstate'),
  ]);
  const done = { type: 'final' };
  const addOne = fromTask(async (n) => n + 1);
  const step = (at) => ({
    invoke: {
      src: addOne,
      input: ({ context }) => context.n,
      onDone: { target: `step${at + 1}`, actions: assign({ n: ({ event }) => event.output }) },
    },
  });
  const steps = Object.fromEntries(
    Array.from({ length: STEPS }, (_, at) => [`step${at}`, step(at)]),
  );
  return {
    steps: createMachine({
      id: 'steps',
      context: ({ input }) => ({ n: input }),
      initial: 'step0',
      states: { ...steps, [`step${STEPS}`]: done },
      output: ({ context }) => context.n,
    }),
    waiter: createMachine({
      id: 'waiter',
      initial: 'waiting',
      states: {
        waiting: { on: { go: 'woken' }, after: { 60_000: 'done' } },
        woken: { invoke: { src: fromTask(async () => onWake()), onDone: 'done' } },
        done,
      },
    }),
    sleeper: createMachine({
      id: 'sleeper',
      initial: 'asleep',
      states: { asleep: { after: { [DAY_MS]: 'done' } }, done },
    }),
  };
}

async function taskloom(url, onWake) {
  const { serveWorkflows, WorkflowClient } = await import('taskloom');
  const { PostgresStore } = await import('taskloom/postgres');
  const [store, sendersStore] = [0, 1].map(() => new PostgresStore({ connection: url }));
  const host = serveWorkflows(await machinesOf(onWake), { store });
  const workflows = new WorkflowClient({ store });
  const sender = new WorkflowClient({ store: sendersStore });
  return {
    async start(name, id, input) {
      await workflows.start(name, { id, input });
      return () => workflows.result(id);
    },
    send: (id) => sender.send(id, { type: 'go' }),
    isAsleep: async (id) => (await workflows.get(id)).wakeAt !== undefined,
    async close() {
      host.cancel();
      await host;
      await Promise.all([store.dispose(), sendersStore.dispose()]);
    },
  };
}

async function dbos(url, onWake) {
  // These variables could point it at another server.
  for (const name in process.env) if (name.startsWith('DBOS')) delete process.env[name];
  const { DBOS, DBOSClient } = await import('@dbos-inc/dbos-sdk');
  const bodies = {
    async steps(n) {
      for (let at = 0; at < STEPS; at++)
        n = await DBOS.runStep(async () => n + 1, { name: `step${at}` });
      return n;
    },
    async waiter() {
      await DBOS.recv('go', 60);
      await DBOS.runStep(async () => onWake(), { name: 'woken' });
    },
    sleeper: () => DBOS.sleep(DAY_MS),
  };
  const registered = new Map(
    Object.entries(bodies).map(([name, body]) => [name, DBOS.registerWorkflow(body, { name })]),
  );
  const quiet = {
    runAdminServer: false,
    enableOTLP: false,
    tracingEnabled: false,
    logLevel: 'error',
  };
  DBOS.setConfig({ name: 'bench', systemDatabaseUrl: url, ...quiet });
  await DBOS.launch();
  const sender = await DBOSClient.create({ systemDatabaseUrl: url });
  return {
    async start(name, id, input) {
      const handle = await DBOS.startWorkflow(registered.get(name), { workflowID: id })(input);
      return () => handle.getResult();
    },
    send: (id) => sender.send(id, 0, 'go'),
    isAsleep: async (id) => (await DBOS.listWorkflowSteps(id))?.length > 0,
    async close() {
      await sender.destroy();
      await DBOS.shutdown();
    },
  };
}

/** A case for each engine, on a PostgreSQL of its own with the same settings. */
export function casesOf(workload) {
  const caseOf = (open) => async (size) => {
    const server = await startPostgres();
    const wakes = new EventTarget();
    const engine = await open(server.url, () => void wakes.dispatchEvent(new Event('wake')));
    let ids = 0;
    return {
      ...workload({ ...engine, wakes, newId: () => `run-${ids++}` }, size),
      async close() {
        await engine.close();
        await server.dispose();
        // DBOS keeps a timer for each sleeper.
        if (open === dbos) process.exit();
      },
    };
  };
  return { taskloom: caseOf(taskloom), DBOS: caseOf(dbos) };
}
