import { once } from 'node:events';
import { runWorkflow, Task, type HandlerContext } from 'taskloom';
import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { RedisStore, SharedScheduler, type RedisConnection } from 'taskloom/redis';
import { expect } from 'vitest';
import { createMachine } from 'xstate';
import { started } from '../executors/contract.js';
import { thrownBy } from '../support/turns.js';

export const range = (length: number) => Array.from({ length }, (_, n) => n);

export const handlers = {
  double: (n: number) => n * 2,
  async hold(_: unknown, { signal, report }: HandlerContext) {
    report('started');
    await once(signal, 'abort');
    signal.throwIfAborted();
  },
};

export const approval = createMachine({
  initial: 'waiting',
  states: { waiting: { on: { approve: 'approved' } }, approved: { type: 'final' } },
  output: () => 'approved',
});

/** Two schedulers of one name take turns with one slot. */
async function expectSharedLimit(connection: RedisConnection, name: string) {
  const limits = { connection, concurrency: 1, ratePerKey: { limit: 100, intervalMs: 1000 } };
  await using first = new SharedScheduler(`limit ${name}`, limits);
  await using second = new SharedScheduler(`limit ${name}`, limits);
  let running = 0;
  async function body() {
    const seen = ++running;
    await Task.delay(2);
    running--;
    return seen;
  }
  const tasks = range(10).map((n) =>
    Task.run(body, { scheduler: n % 2 ? first : second, key: `{${n % 3}}` }),
  );
  expect(await Task.whenAll(tasks)).toEqual(Array(10).fill(1));
}

/** Uses everything that talks to Redis once. `name` names the queue, the store and the limit. */
export async function exercise(connection: RedisConnection, name = 'jobs') {
  await using _server = serve(name, handlers, { connection });
  await using caller = new RemoteExecutor<typeof handlers>(name, { connection });
  const doubled = await Task.whenAll(range(20).map((n) => caller.run('double', n)));
  expect(doubled).toEqual(range(20).map((n) => n * 2));

  const held = caller.run('hold', null, { id: 'held {by} id' });
  await started(held);
  held.cancel('enough');
  expect((await thrownBy(held)).cause).toBe('enough');

  await expectSharedLimit(connection, name);

  await using store = new RedisStore({ connection, name });
  const workflows = range(5).map((n) => runWorkflow(approval, { id: `{order}-${n}`, store }));
  await Promise.all(workflows.map((workflow) => workflow.send({ type: 'approve' })));
  expect(await Task.whenAll(workflows.map(({ task }) => task))).toEqual(Array(5).fill('approved'));
}
