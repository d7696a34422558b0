import {
  InvalidTaskStateError,
  TaskTimeoutError,
  WorkflowClient,
  WorkflowNotFoundError,
} from 'taskloom';
import { expect, it } from 'vitest';
import { thrownBy } from '../../support/turns.js';
import { collector, range, type World } from '../support.js';

const ODD_TEXTS = [
  ...[
    '',
    ' ',
    'a',
    'A',
    'a\0',
    'a\0b',
    '\x01',
    '\x010',
    '\x01d800',
    '\ud800',
    '\ud801',
    '\ufffd',
    '😀',
  ],
  ...[
    "'; DROP TABLE taskloom_runs; --",
    '"',
    '\\',
    '\\u0000',
    '$1',
    '?',
    '%',
    'a:b',
    '1',
    '1.0',
    'NULL',
  ],
  ...['__proto__', '\ufeff', '\u00e9', 'e\u0301', '\0'.repeat(1024), 'é'.repeat(512)],
];

export function clientCases(createWorld: () => World) {
  it('accepts a start and events with no host, and runs them when one comes', async () => {
    const { workflows, serve } = createWorld();
    const input = [new Date(5), 10n];
    expect(await workflows.start('collector', { id: 'a', input })).toEqual({
      id: 'a',
      created: true,
    });
    await workflows.send('a', { type: 'add', value: new Map([[1, 2]]) });
    await workflows.send('a', { type: 'end' });
    const before = await workflows.get('a');
    expect(before).toEqual({
      id: 'a',
      name: 'collector',
      status: 'running',
      createdAt: expect.any(Number),
      updatedAt: before.createdAt,
    });

    serve({ collector });
    const values = [...input, new Map([[1, 2]])];
    expect(await workflows.result('a')).toEqual(values);
    expect(await workflows.get('a')).toMatchObject({
      status: 'ranToCompletion',
      state: 'closed',
      context: { values },
      error: undefined,
    });
  });

  it('starts an id once, and still sends the event of each start', async () => {
    const { workflows, open, serve } = createWorld();
    const clients = [workflows, ...range(2).map(() => new WorkflowClient({ store: open() }))];
    const event = { type: 'add', value: 'x' };
    const starts = range(6).map((n) =>
      clients[n % 3].start('collector', { id: 'a', input: ['first'], event }),
    );
    expect((await Promise.all(starts)).filter(({ created }) => created)).toHaveLength(1);

    const clash = await thrownBy(workflows.start('other', { id: 'a', event }));
    expect(clash).toBeInstanceOf(InvalidTaskStateError);
    expect(clash.message).toContain('"collector"');
    await workflows.start('collector', { id: 'a', input: ['second'], event: { type: 'end' } });
    serve({ collector });
    expect(await workflows.result('a')).toEqual(['first', ...'xxxxxx']);
    expect(await workflows.start('collector', { id: 'a' })).toEqual({ id: 'a', created: false });
    expect(await thrownBy(workflows.start('collector', { id: 'a', event }))).toBeInstanceOf(
      InvalidTaskStateError,
    );
  });

  it('faults for an unknown id', async () => {
    const { workflows } = createWorld();
    for (const call of ['send', 'result', 'history', 'cancel', 'retry', 'remove']) {
      const error = await thrownBy(
        workflows[call]('nobody', call === 'send' ? { type: 'x' } : undefined),
      );
      expect(error).toBeInstanceOf(WorkflowNotFoundError);
      expect(error.id).toBe('nobody');
    }
    expect(await workflows.get('nobody')).toBeUndefined();
  });

  it('keeps any text apart, as an id, a name, a key and a value', async () => {
    const { workflows, serve } = createWorld();
    serve(Object.fromEntries(ODD_TEXTS.map((name) => [name, collector])));
    await Promise.all(ODD_TEXTS.map((text) => workflows.start(text, { id: text, input: [text] })));
    const results = Promise.all(ODD_TEXTS.map((id) => workflows.result(id)));
    await Promise.all(
      [...ODD_TEXTS, ...ODD_TEXTS].map((key) =>
        workflows.send('', { type: 'add', value: key }, { key }),
      ),
    );
    await Promise.all(ODD_TEXTS.map((id) => workflows.send(id, { type: 'end' })));
    expect(await results).toEqual(
      ODD_TEXTS.map((text) => (text === '' ? ['', ...ODD_TEXTS] : [text])),
    );
    for (const name of ODD_TEXTS) {
      expect((await workflows.list({ name })).items).toMatchObject([{ id: name, name }]);
    }
  });

  it('lists in pages, by name and by status', async () => {
    const { workflows } = createWorld();
    await Promise.all(
      range(7).map((n) => workflows.start(n % 2 ? 'odd' : 'even', { id: `${9 - n}` })),
    );
    await Promise.all(['9', '6'].map((id) => workflows.cancel(id)));
    async function pages(filter) {
      const found = [];
      let after;
      do {
        const { items, next } = await workflows.list({ ...filter, after });
        found.push(items.map(({ id }) => id).join(''));
        after = next;
      } while (after !== undefined);
      return found;
    }
    expect(await pages({})).toEqual(['9876543']);
    expect(await pages({ limit: 3 })).toEqual(['987', '654', '3']);
    expect(await pages({ name: 'even', limit: 2 })).toEqual(['97', '53']);
    expect(await pages({ status: 'canceled' })).toEqual(['96']);
    expect(await pages({ name: 'odd', status: 'running' })).toEqual(['84']);
    expect(await pages({ name: 'none' })).toEqual(['']);
  });

  it('cancels nothing when a wait for the result is given up', async () => {
    const { workflows, serve } = createWorld();
    serve({ collector });
    await workflows.start('collector', { id: 'a' });
    const patient = workflows.result('a');
    expect(await thrownBy(workflows.result('a', { timeoutMs: 20 }))).toBeInstanceOf(
      TaskTimeoutError,
    );
    workflows.result('a').cancel();
    await workflows.send('a', { type: 'end' });
    expect(await patient).toEqual([]);
  });

  it('removes only a run that is over, and then frees its id, keys and history', async () => {
    const { workflows, serve, historyOf } = createWorld();
    serve({ collector });
    for (const value of [1, 2]) {
      expect(await workflows.start('collector', { id: 'a' })).toMatchObject({ created: true });
      expect(await thrownBy(workflows.remove('a'))).toBeInstanceOf(InvalidTaskStateError);
      await workflows.send('a', { type: 'add', value }, { key: 'same' });
      await workflows.send('a', { type: 'end' });
      expect(await workflows.result('a')).toEqual([value]);
      expect(await historyOf('a')).toEqual(['xstate.init', 'add', 'end']);
      await workflows.remove('a');
      expect(await workflows.get('a')).toBeUndefined();
    }
  });
}
