// Who gets the blame when hosts die. Each round stands for one host's life.
import { Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it, vi } from 'vitest';
import { Quarantine } from '../../src/hosting/host/quarantine.js';
import { range } from './support.js';

const LEASE_MS = 1000;

/** Runs are `{ endsAfterMs }` or `{ killsAfterMs }`. Gives those that were blocked, and the deaths. */
function simulate(maxRestarts: number, behaviours: object[]) {
  return withVirtualTime(async () => {
    let runs = behaviours.map((behaviour, id) => ({
      id,
      restarts: 1,
      diedWhile: 'busy',
      activity: 'idle',
      ...behaviour,
    }));
    const blocked = [];
    for (let deaths = 1; deaths < 100; deaths++) {
      const quarantine = new Quarantine(maxRestarts, LEASE_MS);
      blocked.push(...runs.filter((run) => quarantine.isGuilty(run as never)).map(({ id }) => id));
      runs = runs.filter(({ id }) => !blocked.includes(id));
      if (!runs.some((run) => 'killsAfterMs' in run)) return { blocked, deaths };

      const death = new AbortController();
      const after = (ms, then) =>
        ms !== undefined && Task.delay(ms, { signal: death.signal }).then(then, () => undefined);
      const suspects = runs.map((run) => ({
        claimed: { ...run },
        mark: async (activity) => death.signal.aborted || (run.activity = activity),
        load() {
          after(run['killsAfterMs'], () => death.abort());
          after(run['endsAfterMs'], () => {
            runs = runs.filter((each) => each !== run);
            quarantine.delete(this);
          });
        },
      }));
      quarantine.add(suspects as never);
      await new Promise((resolve) => death.signal.addEventListener('abort', resolve));
      runs = runs.map((run) => ({
        ...run,
        restarts: run.restarts + Number(run.activity !== 'idle'),
        diedWhile: run.activity,
        activity: 'idle',
      }));
      for (const suspect of suspects) quarantine.delete(suspect as never);
    }
    throw new Error('No run was ever blamed.');
  });
}

it.each([2, 3, 10])(
  'blames a killer after exactly %d deaths, among runs with short steps',
  async (maxRestarts) => {
    const innocents = range(5).map(() => ({ endsAfterMs: 100 }));
    expect(await simulate(maxRestarts, [{ killsAfterMs: 10 }, ...innocents])).toEqual({
      blocked: [0],
      deaths: maxRestarts,
    });
  },
);

it('blames only the killer among hundreds of steps that never end', async () => {
  expect(await simulate(10, [{ killsAfterMs: 10 }, ...range(300).map(() => ({}))])).toEqual({
    blocked: [0],
    deaths: 10,
  });
});

it('finds a step that takes many leases to kill its host', async () => {
  expect((await simulate(3, [{ killsAfterMs: 60 * LEASE_MS }, {}])).blocked).toEqual([0]);
});

it('resumes all runs at once after a few deaths, far from maxRestarts', () =>
  withVirtualTime(async () => {
    const load = vi.fn();
    const claimed = { id: 'a', name: 'a', restarts: 5, diedWhile: 'busy' } as const;
    new Quarantine(10, LEASE_MS).add(
      range(20).map(() => ({ claimed, load, mark: async () => true })),
    );
    await Task.delay(1);
    expect(load).toHaveBeenCalledTimes(20);
  }));

it('finds each of several killers', async () => {
  const { blocked } = await simulate(3, [
    { killsAfterMs: 0 },
    { killsAfterMs: 50 },
    {},
    { endsAfterMs: 5000 },
  ]);
  expect(blocked.sort()).toEqual([0, 1]);
});
