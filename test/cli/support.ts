import { join } from 'node:path';
import { fromTask, serveWorkflows, WorkflowClient } from 'taskloom';
import { SqliteStore } from 'taskloom/sqlite';
import { afterEach, expect, vi } from 'vitest';
import { assign, createMachine } from 'xstate';
import { temporaryFolder } from '../node/file-store/support.js';

export const BIN = join(import.meta.dirname, '../../dist/cli.js');
/** Would clear a terminal, and run in a page that took it for HTML. */
export const ODD_TEXT = '<img src=x onerror=alert(1)>\u001b[2J\u009b\u202e';

const resources: AsyncDisposable[] = [];
afterEach(async () => {
  for (const resource of resources.splice(0)) await resource[Symbol.asyncDispose]();
});

/** A hosted store with a waiting order, a faulted one and a shipped one. */
export async function shop(postgres?: { store; args: string[] }) {
  const file = join(temporaryFolder(), 'orders.db');
  const store = postgres?.store ?? new SqliteStore({ database: file });
  const carrier = { isDown: true };
  const ship = fromTask(() => {
    if (carrier.isDown) throw new Error(`no carrier ${ODD_TEXT}`);
  });
  const order = createMachine({
    id: 'order',
    context: { total: 12n, lines: new Map([['lamp', 2]]), note: '' },
    on: { note: { actions: assign({ note: ({ event }) => event.text }) } },
    initial: 'open',
    states: {
      open: {
        initial: 'waiting',
        states: { waiting: {} },
        on: { approve: 'shipping', collect: 'shipped' },
        after: { 86_400_000: 'shipped' },
      },
      shipping: { invoke: { src: ship, onDone: 'shipped' } },
      shipped: { type: 'final' },
    },
  });
  const host = serveWorkflows({ order }, { store });
  resources.push(host, store);
  const client = new WorkflowClient({ store });
  const until = (id: string, facts: object) =>
    vi.waitFor(async () => expect(await client.get(id)).toMatchObject(facts), 20_000);
  await client.start('order', { id: 'waiting' });
  await client.start('order', { id: 'failed', event: { type: 'approve' } });
  await client.start('order', { id: 'done', event: { type: 'collect' } });
  await until('waiting', { state: { open: 'waiting' } });
  await until('failed', { status: 'faulted' });
  await until('done', { status: 'ranToCompletion' });
  return { args: postgres?.args ?? ['--store', file], client, carrier, until };
}
