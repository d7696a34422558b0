import { MemoryStore, serveWorkflows, WorkflowClient } from 'taskloom';
import { FileStore } from 'taskloom/node';
import { expect, it, vi } from 'vitest';
import { idle, thrownBy } from '../support/turns.js';
import { atEnd, collector, tempFile } from './support.js';

const LARGE = 'é'.repeat(600_000);

it.each([
  [(w) => w.start('a'), TypeError, /id must be a string/],
  [(w) => w.start(7, { id: 'b' }), TypeError, /name must be a string/],
  [(w) => w.start('a', { id: 'é'.repeat(513) }), RangeError, /id is too large.*1,024 bytes/],
  [
    (w) => w.start('a', { id: 'b', input: { save() {} } }),
    TypeError,
    /input\.save cannot be copied/,
  ],
  [
    (w) => w.start('a', { id: 'b', input: LARGE }),
    RangeError,
    /input is too large.*1,048,576 bytes/,
  ],
  [(w) => w.start('a', { id: 'b', event: 'go' }), TypeError, /event must be an object with a type/],
  [(w) => w.start('a', { id: 'b', transaction: {} }), TypeError, /MemoryStore has none/],
  [(w) => w.send('a', { type: 'x', LARGE }), RangeError, /event is too large/],
  [
    (w) =>
      w.send('a', {
        type: 'x',
        all: Array(100)
          .fill(0)
          .map((_, n) => LARGE + n),
      }),
    RangeError,
    /event is too large/,
  ],
  [(w) => w.send('a', { type: 'xstate.stop' }), TypeError, /a type of your own/],
  [(w) => w.send('a', { type: 'x' }, { key: 'k'.repeat(1025) }), RangeError, /key is too large/],
  [(w) => w.send('a', { type: 'x' }, { hold: 5 }), TypeError, /Use holdMs/],
  [(w) => w.send('a', { type: 'x' }, { holdMs: -1 }), RangeError, /holdMs/],
  [(w) => w.list({ status: 'done' }), TypeError, /status must be one of/],
  [(w) => w.list({ after: '1 OR 1' }), RangeError, /after must be the next/],
  [(w) => w.history('a', { limit: 0 }), RangeError, /limit/],
  [(w) => w.cancel('a', LARGE), RangeError, /reason is too large/],
  [(w) => w.result(undefined), TypeError, /id must be a string/],
])('refuses %s at the call, and writes nothing', async (call, kind, message) => {
  const workflows = new WorkflowClient({ store: new MemoryStore() });
  await workflows.start('a', { id: 'a' });
  expect(() => call(workflows)).toThrow(kind);
  expect(() => call(workflows)).toThrow(message);
  await workflows.cancel('a');
  expect((await workflows.list()).items).toHaveLength(1);
  expect(await workflows.history('a')).toEqual([]);
});

it('measures an id where there is no TextEncoder', async () => {
  vi.stubGlobal('TextEncoder', undefined);
  atEnd(() => vi.unstubAllGlobals());
  const workflows = new WorkflowClient({ store: new MemoryStore() });
  expect(await workflows.start('a', { id: 'é'.repeat(512) })).toMatchObject({ created: true });
});

it('withdraws a change that is canceled before it goes to the store', async () => {
  const workflows = new WorkflowClient({ store: new MemoryStore() });
  const signal = AbortSignal.abort();
  const calls = [
    workflows.start('a', { id: 'a', signal }),
    workflows.start('a', { id: 'b' }),
    workflows.get('a', { signal }),
    workflows.result('a', { signal }),
  ];
  calls[1].cancel();
  await Promise.all(calls.map(thrownBy));
  await idle();
  expect((await workflows.list()).items).toEqual([]);
});

it('refuses machines and options that cannot be served', async () => {
  const store = new MemoryStore();
  const refusalOf = (machines, options: object = {}) =>
    expect(() => serveWorkflows(machines, { store, ...options }));
  for (const machines of [undefined, {}, collector, [collector]])
    refusalOf(machines).toThrow(/machines must be an object/);
  for (const order of [[], [collector, {}], undefined])
    refusalOf({ order }).toThrow(/machines\["order"\] must be an XState machine/);
  for (const other of [undefined, new FileStore(tempFile())]) {
    refusalOf({ collector }, { store: other }).toThrow(/store must be a SqliteStore/);
    expect(() => new WorkflowClient({ store: other as never })).toThrow(
      /store must be a SqliteStore/,
    );
  }
  for (const option of ['concurrency', 'leaseMs', 'idleMs', 'maxRestarts', 'keepFinishedMs'])
    refusalOf({ collector }, { [option]: -1 }).toThrow(option);
  await serveWorkflows({ collector }, { store, signal: AbortSignal.abort() });
});
