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

// One call, and then a backlog just before its window ends.
const caseOf = (library) => async () => {
  const redis = await startRedis();
  const setup = JSON.stringify({ library, connection: redis.connection, rate });
  const program = new URL('../rate-caller.js', import.meta.url);
  const callers = Array.from({ length: PROCESSES }, () => fork(program, [setup]));
  const answerOf = async (caller) => (await once(caller, 'message'))[0];
  const call = (caller, count) => (caller.send(count), answerOf(caller));
  await Promise.all(callers.map(answerOf));
  return {
    async run() {
      const first = await call(callers[0], 1);
      await sleep(0.85 * rate.intervalMs);
      const rest = await Promise.all(callers.map((caller) => call(caller, CALLS_EACH)));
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
