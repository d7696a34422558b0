import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { clients } from './network.js';
import { Trial } from './rounds.js';

vi.mock('../../src/node/workers/entry.js', () => import('../node/workers/built-entry.js'));

const FIRST_SEED = Number(process.env.SERVICE_SEED ?? 1);
const ROUNDS = Number(process.env.SERVICE_ROUNDS ?? 80);

let trial: Trial;
beforeAll(async () => void (trial = await Trial.start(clients)));
afterAll(() => trial.dispose());

it(
  'a service that is stopped at any moment ends rightly, loses no error, and leaves nothing running',
  async () => {
    const statuses = new Set();
    for (let seed = FIRST_SEED; seed < FIRST_SEED + ROUNDS; seed++) {
      statuses.add((await trial.round(seed)).status);
    }
    // Each round has accounted for its own reports.
    await takeUnobserved();
    expect(statuses).toEqual(new Set(['ranToCompletion', 'canceled', 'faulted']));
  },
  ROUNDS * 2000,
);
