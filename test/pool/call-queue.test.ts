import { describe, expect, it } from 'vitest';
import { CallQueue } from '../../src/pool/call-queue.js';
import { Call } from '../../src/pool/call.js';
import { SharedCallQueue, SLOTS } from '../../src/pool/shared-call-queue.js';

describe('the queue', () => {
  function queueOf(count: number) {
    const shared = new SharedCallQueue();
    const queue = new CallQueue(shared);
    const calls = Array.from({ length: count }, (_, n) => new Call(undefined, ['echo', n], 0));
    for (const call of calls) queue.add(call);
    queue.offer();
    return { shared, queue, calls };
  }

  it('does not reuse the slot of a claimed call until it has heard of the claim', () => {
    const { shared, queue, calls } = queueOf(SLOTS * 2);
    // Enough claims for the whole shared queue to come into use.
    for (let n = 0; n < SLOTS; n++) {
      queue.takeClaimed(shared.claim(1));
      queue.offer();
    }
    const untold = shared.claim(1);
    queue.add(new Call(undefined, ['echo', 'would overwrite'], 0));
    expect(queue.takeClaimed(shared.claim(2))).toBe(calls[SLOTS + 1]);
    queue.offer();
    expect(shared.read(untold)[1]).toBe(SLOTS);
    expect([queue.tryRemove(calls[SLOTS]), queue.take()]).toEqual([false, calls[SLOTS + 2]]);
  });

  it('gets back a call whose worker died between claiming it and saying so', () => {
    const { shared, queue, calls } = queueOf(2);
    shared.claim(5);
    expect([queue.takeOrphan(4), queue.takeOrphan(5), queue.size]).toEqual([
      undefined,
      calls[0],
      1,
    ]);
  });
});
