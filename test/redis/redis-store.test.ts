import { fromTask, InvalidTaskStateError, runWorkflow, Task, WorkflowClaimError } from 'taskloom';
import { RedisStore, RedisUnreachableError, type RedisStoreOptions } from 'taskloom/redis';
import { expect, it, vi } from 'vitest';
import { createMachine } from 'xstate';
import { describeWith } from '../support/programs.js';
import { aborted, gate, thrownBy } from '../support/turns.js';
import { describeStoreContract } from '../workflow/store-contract.js';
import { useRedis } from './fixture.js';

const LEASE = 'taskloom:workflows:a:lease';

describeWith('redis-server', 'RedisStore', () => {
  const redis = useRedis({ durable: true });
  const open = (options?: Partial<RedisStoreOptions>) =>
    redis.own(new RedisStore({ connection: redis.connection, ...options }));

  async function leaveDeadOwner(leftMs: number) {
    await redis.outside
      .multi()
      .hset(LEASE, 'token', 'dead', 'beats', 3)
      .pexpire(LEASE, leftMs)
      .exec();
  }

  describeStoreContract(
    'RedisStore',
    () => ({
      open,
      revoke: (id) => redis.outside.del(`taskloom:workflows:${id}:lease`),
    }),
    { losesClaims: true },
  );

  it('takes over from a dead owner when its lease ends, and no sooner', async () => {
    await leaveDeadOwner(60_000);
    let claimed = false;
    const claiming = open()
      .claim('a')
      .finally(() => (claimed = true));
    await Task.delay(200);
    expect(claimed).toBe(false);
    await redis.outside.pexpire(LEASE, 1);
    await (await claiming).save('mine');
  });

  it('keeps a claim for longer than one lease', async () => {
    const owner = await open({ leaseMs: 1500 }).claim('a');
    await vi.waitUntil(async () => Number(await redis.outside.hget(LEASE, 'beats')) > 4, 30_000);
    await owner.save('still mine');
    expect(owner.lost.aborted).toBe(false);
  });

  it('ignores a save that reaches Redis again after a later one', async () => {
    const owner = await open().claim('a');
    const monitor = await redis.outside.monitor();
    const scripts: string[][] = [];
    monitor.on('monitor', (_, command: string[]) => {
      if (/^eval/.test(command[0]) && command.includes('first')) scripts.push(command);
    });
    await owner.save('first');
    await owner.save('second');
    await vi.waitUntil(() => scripts.length === 1, 30_000).finally(() => monitor.disconnect());
    const [name, ...values] = scripts[0].map((text) => text.replaceAll('\\n', '\n'));
    expect(await redis.outside.call(name, ...values)).toBe(1);
    expect(await redis.outside.get('taskloom:workflows:a:record')).toBe('second');
  });

  it('tells an owner that saves nothing of its lost lease', async () => {
    const owner = await open({ leaseMs: 2000 }).claim('a');
    await redis.outside.hset(LEASE, 'token', 'another');
    await aborted(owner.lost);
    expect(owner.lost.reason).toMatchObject({ id: 'a', reason: 'lost' });
    expect(await redis.outside.hget(LEASE, 'token')).toBe('another');
  });

  it('takes a claim as lost once Redis has been silent for a whole lease', async () => {
    const owner = await open({ leaseMs: 300 }).claim('a');
    redis.server.freeze();
    await aborted(owner.lost);
    expect(await thrownBy(owner.save('late'))).toBeInstanceOf(WorkflowClaimError);
  });

  it('keeps claims and records through a restart of Redis', async () => {
    const owner = await open({ leaseMs: 60_000 }).claim('a');
    await owner.save('before');
    await redis.server.stop();
    const saving = owner.save('during');
    await redis.server.resume();
    await saving;
    await owner.release();
    await redis.server.restart();
    expect((await open().claim('a')).record).toBe('during');
  });

  it('refuses a save that Redis never answers, and still lets the owner release', async () => {
    const owner = await open({ reconnectTimeoutMs: 100 }).claim('a');
    await redis.server.stop();
    expect(await thrownBy(owner.save('never'))).toBeInstanceOf(RedisUnreachableError);
    await owner.release();
    await redis.server.resume();
    expect(await redis.outside.get('taskloom:workflows:a:record')).toBeNull();
  });

  it('gives up waiting for a lease when the signal aborts', async () => {
    await leaveDeadOwner(60_000);
    const signal = AbortSignal.timeout(100);
    const error = await thrownBy(open().claim('a', { signal }));
    expect(error.cause ?? error).toBe(signal.reason);
  });

  it('gives back a claim that arrives after its cancel', async () => {
    const store = open({ leaseMs: 600_000 });
    const controller = new AbortController();
    const claiming = store.claim('a', { signal: controller.signal });
    controller.abort();
    await thrownBy(claiming);
    await (await store.claim('a')).save('mine');
  });

  it('keeps stores with different names apart', async () => {
    await (await open({ name: 'x:y' }).claim('z')).save('first');
    expect((await open({ name: 'x' }).claim('y:z')).record).toBeUndefined();
  });

  it('frees its ids when disposed, tells their owners, and takes no more', async () => {
    const store = open({ leaseMs: 600_000 });
    const owner = await store.claim('a');
    const late = thrownBy(store.claim('b'));
    await store.dispose();
    expect(owner.lost.aborted).toBe(true);
    expect(await late).toBeInstanceOf(InvalidTaskStateError);
    expect(await redis.outside.keys('*')).toEqual([]);
    expect(await thrownBy(store.claim('a'))).toBeInstanceOf(InvalidTaskStateError);
  });

  it('moves a workflow to another owner, and stops the step of the one that lost it', async () => {
    const steps: string[] = [];
    const shipping = gate();
    const machineOf = (owner: string) =>
      createMachine({
        initial: 'charge',
        states: {
          charge: {
            invoke: { src: fromTask(() => steps.push(`${owner} charges`)), onDone: 'ship' },
          },
          ship: {
            invoke: {
              src: fromTask(async (_, { signal }) => {
                if (owner === 'second') return steps.push('second ships');
                shipping.open();
                await aborted(signal);
                return steps.push('first stops');
              }),
              onDone: 'done',
            },
          },
          done: { type: 'final' },
        },
      });
    const first = runWorkflow(machineOf('first'), { id: 'a', store: open({ leaseMs: 2000 }) });
    await shipping.promise;
    await redis.outside.del(LEASE);
    expect(await thrownBy(first.task)).toMatchObject({
      name: 'WorkflowClaimError',
      reason: 'lost',
    });
    await runWorkflow(machineOf('second'), { id: 'a', store: open() }).task;
    expect(steps).toEqual(['first charges', 'first stops', 'second ships']);
  });

  it('refuses a bad argument at the call', () => {
    expect(() => open({ leaseMs: 5 })).toThrow(/leaseMs must be .* but got 5/);
    expect(() => open().claim(7 as never)).toThrow(TypeError);
  });
});
