import { once } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { firstValueFrom, take, toArray } from 'rxjs';
import { describe, expect, it, vi } from 'vitest';
import { MAX_UNREAD_MESSAGES } from '../../../src/pool/shared-worker-state.js';
import { thrownBy } from '../../support/turns.js';
import { isolations, poolOf } from './support.js';

vi.mock('../../../src/node/workers/entry.js', () => import('./built-entry.js'));

describe.each(isolations)('a %s pool', (isolation) => {
  it('faults only a call whose value is past maxPayloadBytes', async () => {
    const pool = poolOf({ isolation, size: 1, maxPayloadBytes: 100 });
    const errors = await Promise.all(
      [
        pool.run('echo', 'x'.repeat(101)),
        pool.run('echo', new Uint8Array(101)),
        pool.run('repeat', 101),
        pool.run('reportLoudly', 1),
      ].map(thrownBy),
    );
    expect(errors.map(({ message }) => message.split(' ')[0])).toEqual([
      'input',
      'input',
      'output',
      'progress',
    ]);
    expect(errors[2]).toEqual(
      new RangeError(
        "output is 101 bytes, and the pool's maxPayloadBytes is 100. Raise that, or pass less.",
      ),
    );
    expect(await pool.run('repeat', 100)).toHaveLength(100);
  });

  it('names the limit for a value far past it, and does not count what a handler moves', async () => {
    const pool = poolOf({ isolation, size: 1, maxPayloadBytes: 100 });
    const error = await thrownBy(pool.run('echo', new Array(1e6).fill(0)));
    expect(String(error)).toMatch(/^RangeError: input is far more than 100 bytes.*maxPayloadBytes/);
    expect(await pool.run('moveBytes', 1000)).toEqual(new Uint8Array(1000));
  });

  it('takes what is transferred at the call, and carries large values whole', async () => {
    const pool = poolOf({ isolation, size: 1 });
    const bytes = new Uint8Array(3_000_000).fill(2);
    expect(Buffer.compare(await pool.run('echo', bytes), bytes)).toBe(0);
    await thrownBy(
      pool.run('echo', bytes, { transfer: [bytes.buffer], signal: AbortSignal.abort() }),
    );
    const sum = pool.run('sumBytes', bytes, { transfer: [bytes.buffer] });
    expect(bytes.byteLength).toBe(0);
    expect(await sum).toBe(6_000_000);
  });

  it('delivers any amount of progress, in order, from a loop that never yields', async () => {
    const task = poolOf({ isolation, graceMs: 0 }).run('reportLoudly', 3000);
    const reports = await firstValueFrom(task.progress$.pipe(take(3000), toArray()));
    expect(reports.map(Number)).toEqual(reports.map((_, index) => index));
  });

  it("ignores a finished call's reports, and a handler's own messages", async () => {
    const pool = poolOf({ isolation, size: 1 });
    const tasks = [pool.run('keepReport'), pool.run('reportLate'), pool.run('chatter')];
    await Promise.all(tasks);
    expect(tasks.map(({ progress }) => progress)).toEqual([undefined, undefined, undefined]);
  });
});

describe('a thread', () => {
  it('shares a SharedArrayBuffer, and takes a port', async () => {
    const pool = poolOf({ size: 1 });
    const marks = new Int32Array(new SharedArrayBuffer(8));
    await pool.run('mark', { marks, index: 1 });
    expect([...marks]).toEqual([0, 1]);
    expect(await pool.run('returnShared')).toBeInstanceOf(SharedArrayBuffer);

    const { port1, port2 } = new MessageChannel();
    await pool.run('greetThrough', port2, { transfer: [port2] });
    expect(await once(port1, 'message')).toEqual(['hello']);
    port1.close();
    await thrownBy(pool.run('echo', 1, { transfer: [{}] }));
  });

  it('waits when it is far ahead with its progress', async () => {
    const sent = new Int32Array(new SharedArrayBuffer(4));
    const task = poolOf({ size: 1 }).run('flood', sent);
    let mostAhead = 0;
    task.progress$.subscribe((read) => {
      while (read === 0 && Atomics.load(sent, 0) < MAX_UNREAD_MESSAGES);
      mostAhead = Math.max(mostAhead, Atomics.load(sent, 0) - (read + 1));
    });
    await task;
    expect(mostAhead).toBeLessThanOrEqual(MAX_UNREAD_MESSAGES);
    expect(task.progress).toBe(4999);
  });
});

describe('a process', () => {
  it('refuses shared memory either way, and carries on', async () => {
    const pool = poolOf({ isolation: 'process', size: 1 });
    const worker = await pool.run('where');
    for (const task of [pool.run('echo', new SharedArrayBuffer(4)), pool.run('returnShared')]) {
      expect((await thrownBy(task)).message).toMatch(/SharedArrayBuffer.*isolation: 'thread'/);
    }
    expect(await pool.run('where')).toBe(worker);
  });
});
