import Database from 'libsql';
import pg from 'pg';
import {
  MemoryStore,
  runWorkflow,
  serveWorkflows,
  WorkflowClient,
  type Task,
  type WorkflowStatus,
} from 'taskloom';
import { FileStore } from 'taskloom/node';
import { PostgresStore } from 'taskloom/postgres';
import { SqliteStore } from 'taskloom/sqlite';
import { expectTypeOf } from 'vitest';
import { createMachine, setup } from 'xstate';

const order = setup({
  types: {
    input: {} as { sku: string },
    context: {} as { sku: string },
    events: {} as { type: 'approve'; by: string },
    output: {} as { receipt: string },
  },
}).createMachine({
  context: ({ input }) => input,
  initial: 'waiting',
  states: { waiting: { on: { approve: 'done' } }, done: { type: 'final' } },
  output: { receipt: '' },
});
const refundNow = setup({
  types: { input: {} as number, events: {} as { type: 'pay' }, output: {} as number },
}).createMachine({ output: 1 });
const refundBefore = setup({
  types: { input: {} as number, events: {} as { type: 'wire' }, output: {} as number },
}).createMachine({ output: 1 });
const machines = { order, refund: [refundNow, refundBefore] };

const pool = new pg.Pool();
const database = new Database(':memory:');
const store = new PostgresStore({ connection: pool });
expectTypeOf(serveWorkflows(machines, { store })).toEqualTypeOf<Task<void>>();
serveWorkflows(machines, { store: new MemoryStore() });
runWorkflow(refundNow, { id: 'a', input: 1, store: new SqliteStore({ database }) });
// @ts-expect-error A FileStore cannot be hosted.
serveWorkflows(machines, { store: new FileStore('.') });
// @ts-expect-error A client is no pool.
new PostgresStore({ connection: new pg.Client() });

const workflows = new WorkflowClient<typeof machines>({ store });
const started = await workflows.start('order', {
  id: 'a',
  input: { sku: 'x' },
  transaction: await pool.connect(),
});
expectTypeOf(started).toEqualTypeOf<{ id: string; created: boolean }>();
workflows.start('refund', { id: 'b', input: 5, event: { type: 'pay' }, transaction: database });
// @ts-expect-error There is no such name.
workflows.start('ordre', { id: 'a', input: { sku: 'x' } });
// @ts-expect-error The input is required.
workflows.start('order', { id: 'a' });
// @ts-expect-error That is the input of another machine.
workflows.start('order', { id: 'a', input: 5 });
// @ts-expect-error That is an event of another machine.
workflows.start('order', { id: 'a', input: { sku: 'x' }, event: { type: 'pay' } });

workflows.send('a', { type: 'approve', by: 'x' });
workflows.send('b', { type: 'wire' });
// @ts-expect-error The event lacks a field.
workflows.send('a', { type: 'approve' });
// @ts-expect-error No machine has this event.
workflows.send('a', { type: 'aprove' });
// @ts-expect-error This machine does not have it.
workflows.send<'order'>('a', { type: 'pay' });

expectTypeOf(await workflows.result('a')).toEqualTypeOf<{ receipt: string } | number>();
expectTypeOf(await workflows.result<'order'>('a')).toEqualTypeOf<{ receipt: string }>();

const run = await workflows.get('a');
expectTypeOf(run?.name).toEqualTypeOf<'order' | 'refund' | undefined>();
if (run?.name === 'order') {
  expectTypeOf(run.context).toEqualTypeOf<{ sku: string } | undefined>();
  expectTypeOf(run.state).toEqualTypeOf<'waiting' | 'done' | undefined>();
  expectTypeOf(run.status).toEqualTypeOf<WorkflowStatus>();
}
const { items, next } = await workflows.list({ name: 'order' });
expectTypeOf(items[0]?.context?.sku).toEqualTypeOf<string | undefined>();
workflows.list({ after: next });

new WorkflowClient({ store }).start('any', { id: 'a', event: { type: 'any', more: 1 } });
const plain = { plain: createMachine({}) };
serveWorkflows(plain, { store });
new WorkflowClient<typeof plain>({ store }).start('plain', { id: 'a' });
