import { expect, it } from 'vitest';
import { collector, range, sequence, type World } from '../support.js';

const [before, now] = [sequence('old', 'last'), sequence('new', 'last')];

export function versionCases(createWorld: () => World) {
  async function withSleeper(...ids: string[]) {
    const world = createWorld();
    const stop = world.serve({ sequence: before });
    await Promise.all(ids.map((id) => world.workflows.start('sequence', { id })));
    for (const id of ids) await world.until(id, { state: 'old' });
    await stop();
    return world;
  }

  it('gives a new run the first machine, and a record the first that it fits', async () => {
    const { workflows, serve } = await withSleeper('a');
    serve({ sequence: [now, before] });
    await workflows.start('sequence', { id: 'b', event: { type: 'new' } });
    await workflows.send('a', { type: 'old' });
    for (const id of 'ab') await workflows.send(id, { type: 'last' });
    expect([await workflows.result('a'), await workflows.result('b')]).toEqual([
      'old,last',
      'new,last',
    ]);
  });

  it('blocks records that fit no machine, until a host that fits them comes', async () => {
    const ids = range(5).map(String);
    const { workflows, serve, until } = await withSleeper(...ids);
    serve({ sequence: now });
    for (const id of ids) await workflows.send(id, { type: 'old' });
    for (const id of ids) await until(id, { status: 'blocked', state: 'old' });
    const { items } = await workflows.list({ status: 'blocked' });
    expect(items[0].error).toMatchObject({ name: 'WorkflowRecordError', reason: 'mismatch' });
    for (const id of ids) await workflows.send(id, { type: 'last' });
    await workflows.remove(ids.pop());
    await workflows.cancel(ids.pop());

    serve({ sequence: before }, { concurrency: 1 });
    for (const id of ids) expect(await workflows.result(id)).toBe('old,last');
  });

  it("strands no run when old and new hosts meet each other's records", async () => {
    const { workflows, serve, until } = createWorld();
    for (const machine of [before, now])
      serve({ sequence: machine }, { idleMs: 0, concurrency: 2 });
    const runs = range(12).map(async (n) => {
      const id = `${n}`;
      await workflows.start('sequence', { id });
      const { state } = await until(id, { wakeAt: undefined, context: {} });
      await workflows.send(id, { type: state as string });
      await workflows.send(id, { type: 'last' });
      return workflows.result(id);
    });
    for (const result of await Promise.all(runs)) expect(result).toMatch(/^(old|new),last$/);
  });

  it('leaves the names that it does not serve alone', async () => {
    const { workflows, serve } = createWorld();
    await workflows.start('other', { id: 'a', event: { type: 'end' } });
    const untouched = await workflows.get('a');
    serve({ collector });
    await workflows.start('collector', { id: 'b', event: { type: 'end' } });
    await workflows.result('b');
    expect(await workflows.get('a')).toEqual(untouched);
  });
}
