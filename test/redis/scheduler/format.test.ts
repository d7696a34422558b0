// Processes of two releases share a limit during a deploy, so what the script stores must not drift.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { describeWith } from '../../support/programs.js';
import { hold, timed, turnedAway, useSharedLimit } from './support.js';

const HOUR = 3_600_000;
const sample = JSON.parse(
  readFileSync(new URL('../samples/shared-limit-1.json', import.meta.url), 'utf8'),
);

describeWith('redis-server', 'format 1 of a shared limit', () => {
  const limit = useSharedLimit();
  const keyOf = (scope, part) => `taskloom-limit:1:${limit.name}:${scope}:${part}`;

  // The sample is dated 2100, so this is also a Redis whose clock has gone back by decades.
  it('opens, with its pause, slots, grants and starts', async () => {
    for (const [scope, { state, starts }] of Object.entries(sample)) {
      const store = "redis.call('SET', KEYS[1], cmsgpack.pack(cjson.decode(ARGV[1])))";
      await limit.redis.command('EVAL', store, 1, keyOf(scope, 'state'), JSON.stringify(state));
      await limit.redis.command('ZADD', keyOf(scope, 'starts'), ...starts);
    }
    const rate = { limit: 4, intervalMs: HOUR };
    const scheduler = limit.open({ rate, ratePerKey: { limit: 1, intervalMs: HOUR } });
    const from = performance.now();
    const keyed = timed(scheduler, { key: 'a:b' });
    expect((await timed(scheduler)) - from).toBeGreaterThanOrEqual(200);
    await turnedAway(scheduler, keyed, /ratePerKey of its key "a:b"/);
    await turnedAway(scheduler, timed(scheduler), /rate of 4 per/);
    const narrow = limit.open({ concurrency: 1 });
    await turnedAway(narrow, timed(narrow), /concurrency 1/);
  });

  it('is what is written', async () => {
    const options = { concurrency: 1, rate: { limit: 4, intervalMs: HOUR } };
    const [a, b] = [limit.open(options), limit.open(options)];
    await timed(a);
    a.pauseFor(300);
    await hold(a).started;
    await turnedAway(b, timed(b));
    const read = "return cjson.encode(cmsgpack.unpack(redis.call('GET', KEYS[1])))";
    const state = JSON.parse(await limit.redis.command('EVAL', read, 1, keyOf('all', 'state')));
    const waiter = Object.values(state.members).find((member) => member.wait);
    const fieldsOf = (...objects) => objects.map((object) => Object.keys(object).sort());
    const expected = sample.all.state.members.waiter;
    expect(fieldsOf(state, waiter, waiter.wait)).toEqual(
      fieldsOf(sample.all.state, expected, expected.wait),
    );
    expect((await limit.keys()).sort()).toEqual([keyOf('all', 'starts'), keyOf('all', 'state')]);
    expect(await limit.redis.command('ZRANGE', keyOf('all', 'starts'), 0, 0)).toEqual(['0']);
  });
});
