import { Pipeline, Task } from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { expect, it, onTestFinished, vi } from 'vitest';
import { hold, useSharedLimit } from '../redis/scheduler/support.js';
import { describeWith } from '../support/programs.js';
import { boom, counter, meter, same, upTo } from './support.js';

describeWith('redis-server', 'stages on a SharedScheduler', () => {
  const limit = useSharedLimit();

  it('keep to one limit across holders, with generators and retries', async () => {
    const calls = meter();
    const run = () => {
      const failed = new Set();
      const stage = { scheduler: limit.open({ concurrency: 1 }), concurrency: 2 };
      return Pipeline.from([0, 10])
        .flatMap(async function* (first) {
          for (const n of upTo(10)) yield await calls.work(first + n, 1);
        }, stage)
        .map(
          async (n) => {
            await calls.work(n, 1);
            if (n % 7 === 0 && failed.size < failed.add(n).size) throw boom;
            return n;
          },
          { ...stage, retry: { attempts: 2, backoff: { initialMs: 5 } } },
        )
        .toArray();
    };
    expect([await Task.whenAll([run(), run()]), calls.peak]).toEqual([[upTo(20), upTo(20)], 1]);
  });

  it('spend the rate once for a generator, however often it waits', async () => {
    const scheduler = limit.open({ rate: { limit: 1, intervalMs: 3_600_000 } });
    const values = Pipeline.from([counter(10)])
      .flatMap(same, { scheduler })
      .map((n) => Task.delay(5).then(() => n));
    expect(await values.toArray()).toEqual(upTo(10));
  });

  it('tell the inspector which shared limit they wait for', async () => {
    const inspector = startInspector();
    onTestFinished(() => inspector.stop());
    const other = hold(limit.open({ concurrency: 1 }));
    await other.started;
    const task = Pipeline.from([1]).forEach(same, { scheduler: limit.open({ concurrency: 1 }) });
    const text = `on SharedScheduler "${limit.name}", waiting for the shared limit`;
    await vi.waitFor(() => expect(inspector.explain(task)).toContain(text), 10_000);
    other.release();
    await task;
  });
});
