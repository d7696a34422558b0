import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { runWorkflow } from 'taskloom';
import { RemoteExecutor, serve } from 'taskloom/bullmq';
import { RedisStore } from 'taskloom/redis';
import { beforeEach, expect, it } from 'vitest';
import { describeWith } from '../support/programs.js';
import { thrownBy } from '../support/turns.js';
import { approval, handlers } from './exercise.js';
import { useRedis } from './fixture.js';

/** The commands that rebuild a Redis as version 0.1 left it. */
const commands: [string, ...string[]][] = JSON.parse(
  readFileSync(join(import.meta.dirname, 'samples/keys-0.1.json'), 'utf8'),
);

describeWith('redis-server', 'The keys that version 0.1 stored', () => {
  const redis = useRedis();
  beforeEach(async () => {
    for (const command of commands) await redis.outside.call(...command);
  });

  it('give a finished, a canceled and a waiting job', async () => {
    const { connection } = redis;
    const caller = redis.own(new RemoteExecutor('mail: é', { connection }));
    expect(await caller.attach('finished')).toBe(2);
    redis.own(serve('mail: é', handlers, { connection }));
    expect(await caller.attach('waiting {1}')).toBe(42);
    expect((await thrownBy(caller.run('double', 3, { id: 'canceled' }))).cause).toBe('enough');
  });

  it('give a workflow', async () => {
    const store = redis.own(new RedisStore({ connection: redis.connection, name: 'shop: é' }));
    const workflow = runWorkflow(approval, { id: 'order {17}', store });
    await workflow.send({ type: 'approve' });
    expect(await workflow.task).toBe('approved');
    expect(await redis.outside.keys('*:record')).toEqual([commands.at(-1)[1]]);
  });
});
