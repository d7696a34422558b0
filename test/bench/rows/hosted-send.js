import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { casesOf, inParallel } from '../hosting/engines.js';

export default {
  title: "from a send on another connection to the next step's start, on PostgreSQL with fsync",
  size: 50,
  unit: 'µs, the median',
  target: { must: 1.5, aim: 0.7 },
  cases: casesOf(({ start, send, wakes, newId }, size) => ({
    async run() {
      const times = await inParallel(size, 1, async () => {
        const id = newId();
        const result = await start('waiter', id);
        let wokenAt;
        wakes.addEventListener('wake', () => (wokenAt = performance.now()), { once: true });
        await sleep(50);
        const sentAt = performance.now();
        await send(id);
        await result();
        return (wokenAt - sentAt) * 1000;
      });
      return { figure: times.toSorted((a, b) => a - b)[size >> 1], result: times };
    },
    check: (times) => assert.ok(times.every((time) => time > 0)),
  })),
};
