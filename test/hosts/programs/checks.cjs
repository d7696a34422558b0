// What must work on every host. Each check gives a value, and stands beside the value that is right.
const thrownBy = (task) => task.then(undefined, (error) => error);
const range = (length) => Array.from({ length }, (_, index) => index);

function checksOf(taskloom, { createMachine }) {
  const { Task, LimitedScheduler, Pipeline, Supervisor, Channel, TaskRunner } = taskloom;
  const forever = ({ signal }) => Task.delay(Infinity, { signal });
  const machine = createMachine({
    context: () => ({ at: new Date(5), seen: new Map([[1, new Uint8Array([7])]]) }),
    initial: 'waiting',
    states: { waiting: { after: { 1: 'done' } }, done: { type: 'final' } },
    output: ({ context }) => context,
  });
  const read = ({ at, seen }) => `${at.getTime()} ${seen.get(1)[0]}`;

  return {
    delay: [2, () => Task.run(() => Task.delay(2).then(() => Task.yield())).then(() => 2)],
    'a long run': [
      5000,
      async () => {
        let count = 0;
        while (count < 5000) count = await Task.run(() => count + 1);
        return count;
      },
    ],
    'a busy loop lets a timer in': [
      true,
      async () => {
        const timer = Task.delay(1);
        // Edge runtimes have no time slices, so there a loop has to yield.
        const isEdge = 'EdgeRuntime' in globalThis || 'WebSocketPair' in globalThis;
        const step = () => (isEdge ? Task.yield() : Task.run(() => 0));
        for (let turns = 0; turns < 1e6 && !timer.isCompleted; turns++) await step();
        return timer.isCompleted;
      },
    ],
    cancel: [
      'canceled',
      async () => {
        const controller = new AbortController();
        const task = Task.run(forever, { signal: controller.signal });
        await Task.yield();
        controller.abort();
        await thrownBy(task);
        return task.status;
      },
    ],
    'time-out': [
      'TaskTimeoutError',
      async () => (await thrownBy(Task.run(forever, { timeoutMs: 2 }))).name,
    ],
    'a long deadline': [1, () => Task.run(() => Task.delay(1).then(() => 1), { timeoutMs: 6e5 })],
    'a scope fails fast': [
      'broken',
      async () => {
        const scope = Task.scope(({ spawn }) => {
          spawn(forever);
          spawn(() => Promise.reject(new Error('broken')));
        });
        await thrownBy(scope);
        return scope.errors.map(({ message }) => message).join();
      },
    ],
    limit: [2, () => mostAtOnce(Task, new LimitedScheduler({ concurrency: 2 }))],
    rate: [
      '0,1,2',
      async () => {
        const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 3 } });
        return (await Task.whenAll(range(3).map((n) => Task.run(() => n, { scheduler })))).join();
      },
    ],
    pipeline: [
      300,
      async () => {
        const doubled = Pipeline.from(range(300)).map(async (n) => n * 2, { concurrency: 4 });
        return (await doubled.toArray()).length;
      },
    ],
    channel: [
      3000,
      async () => {
        const channel = new Channel(8);
        const sending = Task.run(async () => {
          for (const n of range(3000)) await channel.send(n);
          channel.close();
        });
        let count = 0;
        for await (const _ of channel) count++;
        return sending.then(() => count);
      },
    ],
    runner: [2, () => new TaskRunner((n) => n, { policy: 'switch', debounceMs: 1 }).run(2)],
    supervisor: [
      4,
      async () => {
        const receive = (_, n, { reply }) => reply(n * 2);
        const supervisor = await Supervisor.start({ children: [{ name: 'double', receive }] });
        return supervisor
          .ref('double')
          .ask(2)
          .finally(() => supervisor.stop());
      },
    ],
    executor: [
      '5 7',
      async () => {
        const executor = new taskloom.LocalExecutor({ echo: (value) => value });
        const value = { at: new Date(5), seen: new Map([[1, new Uint8Array([7])]]) };
        return read(await executor.run('echo', value));
      },
    ],
    'a stored workflow': [
      '5 7',
      async () => {
        const options = { id: 'one', store: new taskloom.MemoryStore() };
        await taskloom.runWorkflow(machine, options).task;
        return read(await taskloom.runWorkflow(machine, options).task);
      },
    ],
    'a hosted workflow': [
      '5 7',
      async () => {
        const store = new taskloom.MemoryStore();
        const host = taskloom.serveWorkflows({ machine }, { store });
        const client = new taskloom.WorkflowClient({ store });
        try {
          await client.start('machine', { id: 'one', input: 'x'.repeat(100_000) });
          return read(await client.result('one'));
        } finally {
          host.cancel();
          await host;
        }
      },
    ],
  };
}

/** Runs five bodies on the scheduler, and gives the most that ran together. */
async function mostAtOnce(Task, scheduler) {
  let [running, most] = [0, 0];
  const body = async () => {
    most = Math.max(most, ++running);
    await Task.delay(2);
    running--;
  };
  await Task.whenAll(range(5).map(() => Task.run(body, { scheduler })));
  return most;
}

/** Gives "right", or else what was wrong. */
async function runChecks(taskloom, xstate) {
  const wrong = [];
  for (const [name, [right, check]] of Object.entries(checksOf(taskloom, xstate))) {
    const value = await (async () => check())().catch((error) => error.stack);
    if (value !== right) wrong.push(`${name} gave ${value}`);
  }
  return wrong.join('\n') || 'right';
}

/** Gives "right" if a delay, a deadline and a rate all follow `advance(ms)`, which moves fake time. */
async function runFakeTimeChecks({ Task, LimitedScheduler }, advance) {
  const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 60_000 } });
  const tasks = [
    Task.delay(60_000),
    Task.run(({ signal }) => Task.delay(Infinity, { signal }), { timeoutMs: 120_000 }),
    ...range(3).map(() => Task.run(() => Task.yield(), { scheduler })),
  ];
  const ended = Task.whenAllSettled(tasks);
  const seen = [];
  for (const ms of [0, 59_000, 1000, 59_000, 1000]) {
    await advance(ms);
    for (const _ of range(5)) await Task.yield();
    seen.push(tasks.map((task) => Number(task.isCompleted)).join(''));
  }
  if (seen.join() !== '00100,00100,10110,10110,11111') return seen.join();
  await ended;
  return tasks[1].error.name === 'TaskTimeoutError' ? 'right' : tasks[1].error.stack;
}

module.exports = { mostAtOnce, runChecks, runFakeTimeChecks };
