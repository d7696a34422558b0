import type { Job } from 'bullmq';
import type { HandlerContext } from 'taskloom';
import { expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { describeWith } from '../support/programs.js';
import { TestProxy } from '../support/redis-topologies.js';
import { until } from '../support/redis.js';
import { useQueue } from './queue-fixture.js';

describeWith('redis-server', 'A job from plain BullMQ', () => {
  const queue = useQueue();

  async function once(state: string, job: Job) {
    await until(async () => (await job.getState()) === state);
    return queue.bullQueue().getJob(job.id);
  }

  it.each([[{ order: 7 }], ['text'], [null], [[1, 2]], [{ v: 2 }], [{ v: 1, input: 'hello' }]])(
    'gets its data %j as the input, and stores the output as it is',
    async (data) => {
      const job = await queue.bullQueue().add('echo', data, { jobId: 'a', priority: 3 });
      queue.server();
      expect((await once('completed', job)).returnvalue).toEqual(data);
      expect(queue.calls).toEqual([data]);
    },
  );

  it('stores any output that JSON can, within maxPayloadBytes', async () => {
    class Receipt {
      constructor(readonly text: string) {}
    }
    const [small, large] = await queue
      .bullQueue()
      .addBulk([1, 100].map((data) => ({ name: 'print', data })));
    queue.server(
      { maxPayloadBytes: 50 },
      { print: (length: number) => new Receipt('x'.repeat(length)) },
    );
    expect((await once('completed', small)).returnvalue).toEqual({ text: 'x' });
    expect((await once('failed', large)).failedReason).toContain('maxPayloadBytes is 50');
  });

  it('keeps its attempts, its progress and the text of its error', async () => {
    let calls = 0;
    function flaky(_: unknown, { report }: HandlerContext) {
      report({ attempt: ++calls });
      throw new RangeError(`failure ${calls}`);
    }
    const job = await queue.bullQueue().add('flaky', {}, { attempts: 3, backoff: 5, delay: 5 });
    queue.server({}, { flaky });
    expect(await once('failed', job)).toMatchObject({
      failedReason: 'failure 3',
      progress: { attempt: 3 },
    });
  });

  it('is tried again after lockMs if its backoff was a function of its old worker', async () => {
    const fail = () => Promise.reject(new Error('no luck'));
    const job = await queue.bullQueue().add('fail', {}, { attempts: 2, backoff: { type: 'mine' } });
    queue.server({ lockMs: 600_000 }, { fail });
    expect(await once('delayed', job)).toMatchObject({ failedReason: 'no luck', delay: 600_000 });
  });

  it('is not stranded by a drain while BullMQ schedules its next repeat', async () => {
    await using address = await TestProxy.start(queue.redis.server);
    const bullQueue = queue.bullQueue();
    const server = queue.server({ connection: address.url, lockMs: 600_000 });
    await once('completed', await bullQueue.add('echo', 'first'));
    address.replyDelayMs = 200;
    await bullQueue.upsertJobScheduler('hourly', { every: 3_600_000 }, { name: 'echo' });
    await until(async () => (await bullQueue.getActiveCount()) + queue.calls.length > 1);
    server.cancel();
    await server;
    expect([await bullQueue.getActiveCount(), queue.calls.length]).toEqual([0, 2]);
  });

  it('stays in the queue, and is reported once, if the server has no handler for it', async () => {
    const jobs = await queue.bullQueue().addBulk([1, 2].map((data) => ({ name: 'later', data })));
    const server = queue.server({ lockMs: 600 });
    for (const job of jobs) await once('delayed', job);
    server.cancel();
    await server;
    expect((await takeUnobserved()).map(String)).toEqual([
      expect.stringContaining('no handler named "later"'),
    ]);
    queue.server({}, { later: (n: number) => n });
    for (const job of jobs) expect((await once('completed', job)).returnvalue).toBe(job.data);
  });
});
