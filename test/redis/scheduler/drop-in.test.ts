// A SharedScheduler in each place that takes a LimitedScheduler.
import { lastValueFrom, observeOn, of, range, toArray } from 'rxjs';
import { mergeTask, Pipeline, runWorkflow, MemoryStore, fromTask, Task, withRetry } from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { times } from '../../schedulers/support.js';
import { describeWith } from '../../support/programs.js';
import { until } from '../../support/redis.js';
import { hold, mostAtOnce, timed, turnedAway, useSharedLimit } from './support.js';

describeWith('redis-server', 'SharedScheduler in the place of a LimitedScheduler', () => {
  const limit = useSharedLimit();
  const items = times(10, (n) => n);

  it.each([
    [
      'withRetry',
      (scheduler, work) => {
        const flaky = (failures) => () =>
          work().then(() => {
            if (failures-- > 0) throw new Error('flaky');
          });
        return Task.whenAll(
          times(5, () =>
            withRetry(flaky(1), { scheduler, attempts: 2, backoff: { initialMs: 1 } }),
          ),
        );
      },
    ],
    [
      'a stage',
      (scheduler, work) =>
        Pipeline.from(items)
          .map(work, { scheduler, concurrency: 5, key: (n) => n })
          .toArray(),
    ],
    [
      'an operator',
      (scheduler, work) => lastValueFrom(range(10).pipe(mergeTask(work, { scheduler }), toArray())),
    ],
    [
      'a workflow step',
      (scheduler, work) => {
        const machine = createMachine({
          initial: 'working',
          states: { working: { invoke: { src: 'step', onDone: 'done' } }, done: { type: 'final' } },
        }).provide({ actors: { step: fromTask(work, { scheduler }) } });
        const store = new MemoryStore();
        return Task.whenAll(items.map((n) => runWorkflow(machine, { id: `run ${n}`, store }).task));
      },
    ],
  ])('limits %s', async (_, use) => {
    const spans = [];
    const work = async () => {
      const start = performance.now();
      await Task.delay(3);
      spans.push([start, performance.now()]);
    };
    await Promise.all(times(2, () => use(limit.open({ concurrency: 2 }), work)));
    expect(spans).toHaveLength(20);
    expect(mostAtOnce(spans)).toBeLessThanOrEqual(2);
  });

  it('lets a retry wait for a slot of another process, although it has no queue', async () => {
    const scheduler = limit.open({ concurrency: 1, maxQueued: 0 });
    const other = limit.open({ concurrency: 1 });
    let holder;
    const body = async () => {
      if (holder !== undefined) return 'retried';
      holder = hold(other);
      await turnedAway(other, holder.task);
      throw new Error('flaky');
    };
    const retried = withRetry(body, { scheduler, attempts: 2 });
    await until(() => holder?.task.status === 'running' && scheduler.queued === 1);
    await turnedAway(scheduler, scheduler.scheduledTasks()[0]);
    holder.release();
    expect(await retried).toBe('retried');
  });

  it('is an RxJS scheduler, and queues a task that asks to run inline', async () => {
    const scheduler = limit.open({ concurrency: 3 });
    expect(await lastValueFrom(of(1, 2, 3).pipe(observeOn(scheduler), toArray()))).toEqual([
      1, 2, 3,
    ]);
    const task = Task.create(() => 1).runSynchronously(scheduler);
    expect([scheduler.scheduledTasks(), scheduler.maximumConcurrency]).toEqual([[task], 3]);
    await task;
  });

  it.each([
    [{ concurrency: 1 }, 'a free slot (concurrency 1, all in use across processes)'],
    [
      { concurrencyPerKey: 1 },
      'a slot for its key "k" (concurrencyPerKey 1, all in use across processes)',
    ],
    [
      {
        rate: [
          { limit: 9, intervalMs: 10 },
          { limit: 1, intervalMs: 60_000 },
        ],
      },
      'its rate of 1 per 60000 ms, which is spent across processes',
    ],
    [
      { ratePerKey: { limit: 1, intervalMs: 60_000 } },
      'the ratePerKey of its key "k", 1 per 60000 ms, which is spent across processes',
    ],
  ])('has explain name the limit that a task waits for: %j', async (options, text) => {
    using inspector = startInspector();
    await hold(limit.open(options), { key: 'k' }).started;
    const scheduler = limit.open(options);
    const task = timed(scheduler, { key: 'k' });
    await turnedAway(scheduler, task);
    expect(inspector.explain(task)).toContain(`the shared limit "${limit.name}": ${text}`);
  });
});
