import { InvalidTaskStateError, WorkflowClient } from 'taskloom';
import { expect, it } from 'vitest';
import { thrownBy } from '../../support/turns.js';
import {
  approval,
  collector,
  eventually,
  MONTH_MS,
  range,
  sequence,
  type World,
} from '../support.js';

export function eventCases(createWorld: () => World) {
  // With so short an idle time, many events come just as their run is leaving memory.
  it.each([0, 2])(
    'applies each event once and in order, on three hosts with idleMs %d',
    async (idleMs) => {
      const { workflows, open, serve } = createWorld();
      range(3).forEach(() => serve({ collector }, { idleMs }));
      await workflows.start('collector', { id: 'a' });
      const senders = ['x', 'y', 'z'].map(async (sender) => {
        const client = new WorkflowClient({ store: open() });
        const send = (n) =>
          client.send('a', { type: 'add', value: [sender, n] }, { key: sender + n });
        for (const n of range(10)) await Promise.all([send(2 * n), send(2 * n + 1), send(2 * n)]);
      });
      await Promise.all(senders);
      await workflows.send('a', { type: 'end' });
      const values = await workflows.result('a');
      for (const sender of 'xyz') {
        expect(values.filter(([from]) => from === sender).map(([, n]) => n)).toEqual(range(20));
      }
    },
  );

  it('refuses an event for a finished run, unless it repeats a key', async () => {
    const { workflows, serve } = createWorld();
    serve({ collector });
    await workflows.start('collector', { id: 'a' });
    await workflows.send('a', { type: 'end' }, { key: 'last' });
    await workflows.result('a');
    await workflows.send('a', { type: 'end' }, { key: 'last' });
    const error = await thrownBy(workflows.send('a', { type: 'end' }, { key: 'new' }));
    expect(error).toBeInstanceOf(InvalidTaskStateError);
  });

  it('drops what the state does not handle, and says so in the history', async () => {
    const { workflows, serve } = createWorld();
    await workflows.start('sequence', { id: 'a' });
    await Promise.all(['b', 'a', 'b', 'late'].map((type, n) => workflows.send('a', { type, n })));
    serve({ sequence: sequence('a', 'b') });
    await workflows.result('a');
    const at = expect.any(Number);
    const history = [
      { at, event: { type: 'xstate.init' }, state: 'a', ignored: false },
      { at, event: { type: 'b', n: 0 }, state: 'a', ignored: true },
      { at, event: { type: 'a', n: 1 }, state: 'b', ignored: false },
      { at, event: { type: 'b', n: 2 }, state: 'done', ignored: false },
      { at, event: { type: 'late', n: 3 }, state: 'done', ignored: true },
    ];
    expect(await workflows.history('a')).toEqual(history);
    expect(await workflows.history('a', { limit: 2 })).toEqual(history.slice(-2));
  });

  it('holds early events for the states that wait for them, also across hosts', async () => {
    const { workflows, serve, until, historyOf } = createWorld();
    const machines = { sequence: sequence('a', 'b', 'c') };
    await workflows.start('sequence', { id: 'a' });
    await workflows.send('a', { type: 'c' }, { holdMs: Infinity });
    await workflows.send('a', { type: 'b' }, { holdMs: MONTH_MS });
    const stop = serve(machines);
    await until('a', { state: 'a' });
    await stop();
    serve(machines);
    await workflows.send('a', { type: 'a' });
    await workflows.result('a');
    expect(await historyOf('a')).toEqual(['xstate.init', 'a', 'b', 'c']);
  });

  it('gets past hundreds of held events, even if it leaves memory as soon as it can', async () => {
    const { workflows, serve } = createWorld();
    await workflows.start('sequence', { id: 'a' });
    await Promise.all([
      ...range(250).map(() => workflows.send('a', { type: 'b' }, { holdMs: MONTH_MS })),
      workflows.send('a', { type: 'a' }),
    ]);
    serve({ sequence: sequence('a', 'b') }, { idleMs: 0 });
    expect(await workflows.result('a')).toBe('a,b');
  });

  it('drops a held event when its time is up, even if the run has left memory', async () => {
    const { workflows, serve, until, historyOf } = createWorld();
    serve({ sequence: sequence('a', 'b') }, { idleMs: 0 });
    await workflows.start('sequence', { id: 'a' });
    await workflows.send('a', { type: 'b' }, { holdMs: 60 });
    await eventually(async () => expect(await historyOf('a')).toEqual(['xstate.init', '(b)']));
    await workflows.send('a', { type: 'a' });
    await until('a', { state: 'b', status: 'running' });
  });

  it.each([0, 60_000])('fires a timer once, and never early, with idleMs %d', async (idleMs) => {
    const { workflows, serve } = createWorld();
    range(2).forEach(() => serve({ approval }, { idleMs }));
    await workflows.start('approval', { id: 'a', input: 80 });
    expect(await workflows.result('a')).toBe('expired');
    expect(await workflows.history('a')).toHaveLength(2);
    const { createdAt, updatedAt, wakeAt } = await workflows.get('a');
    expect(updatedAt - createdAt).toBeGreaterThanOrEqual(80);
    expect(wakeAt).toBeUndefined();
  });

  it('refuses an event past the limit of the inbox, and keeps the latest history', async () => {
    const { workflows, serve, until } = createWorld();
    await workflows.start('sequence', { id: 'a' });
    await Promise.all(range(10_000).map((n) => workflows.send('a', { type: 'noise', n })));
    const error = await thrownBy(workflows.send('a', { type: 'a' }, { key: 'refused' }));
    expect(error).toBeInstanceOf(RangeError);
    expect(error.message).toContain('10,000');

    serve({ sequence: sequence('a') });
    await until('a', { state: 'a' });
    await workflows.send('a', { type: 'a' }, { key: 'refused' });
    await workflows.result('a');
    expect(await workflows.history('a')).toHaveLength(1000);
    const kept = await workflows.history('a', { limit: Infinity });
    expect(kept.map(({ event }) => event.n ?? event.type)).toEqual([
      ...range(10_000).slice(1),
      'a',
    ]);
  });
}
