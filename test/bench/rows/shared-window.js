import assert from 'node:assert/strict';
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { limiters, startRedis } from '../limiters.js';

const rate = { limit: 50, intervalMs: 1000 };
const PROCESSES = 3;
const CALLS_EACH = 40;

function mostInAWindow(times) {
  const within = (from) => times.filter((at) => at >= from && at < from + rate.intervalMs).length;
  return Math.max(...times.map(within));
}

// On a new limit: one call, and then a backlog late in its window.
const caseOf = (library) => async () => {
  const redis = await startRedis();
  const setup = JSON.stringify({ library, connection: redis.connection, rate });
  const program = new URL('../rate-caller.js', import.meta.url);
  const callers = Array.from({ length: PROCESSES }, () => fork(program, [setup]));
  const answerOf = async (caller) => (await once(caller, 'message'))[0];
  const ask = (caller, request) => (caller.send(request), answerOf(caller));
  const askAll = (request) => Promise.all(callers.map((caller) => ask(caller, request)));
  await Promise.all(callers.map(answerOf));
  return {
    async run() {
      await redis.command('FLUSHALL');
      await askAll('open');
      const first = await ask(callers[0], 1);
      await sleep(0.6 * rate.intervalMs);
      const rest = await askAll(CALLS_EACH);
      await askAll('close');
      const times = [first, ...rest].flat();
      return { figure: mostInAWindow(times), result: times };
    },
    check(times) {
      assert.equal(times.length, 1 + PROCESSES * CALLS_EACH);
      if (library === 'taskloom') assert.ok(mostInAWindow(times) <= rate.limit, 'over the limit');
    },
    async close() {
      await Promise.all(callers.map((caller) => (caller.disconnect(), once(caller, 'exit'))));
      await redis.dispose();
    },
  };
};

export default {
  title: 'most starts in a rolling second, at 50 a second over 3 processes (needs redis-server)',
  unit: 'starts',
  cases: Object.fromEntries(Object.keys(limiters).map((library) => [library, caseOf(library)])),
};
