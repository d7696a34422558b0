import { AsyncLocalStorage } from 'node:async_hooks';
import * as rx from 'rxjs';
import {
  concatTask,
  continueWith,
  exhaustTask,
  latestTask,
  LimitedScheduler,
  mergeTask,
  observeTask,
  rateLimit,
  switchTask,
  Task,
  TaskCompletionSource,
} from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { withTaskOwner } from '../../src/core/index.js';
import { aborted, gate, idle } from '../support/turns.js';

const all = (stream) => rx.lastValueFrom(stream.pipe(rx.toArray()));

describe('a backlog in mergeMap, of tasks that end as they are made,', () => {
  const signal = AbortSignal.abort();
  const scheduler = new LimitedScheduler({ concurrency: 1 });
  scheduler.dispose();

  it.each([
    ['observeTask after an abort', () => observeTask(() => 1, { signal })],
    ['observeTask on a disposed scheduler', () => observeTask(() => 1, { scheduler })],
    [
      'observeTask on a synchronous one',
      () => observeTask(() => 1, { scheduler: rx.queueScheduler }),
    ],
    ['from(task), after an abort', () => rx.from(Task.run(() => 1, { signal }))],
    ['from(task), with a result', () => rx.from(Task.fromResult(1))],
    ['continueWith', () => rx.of(Task.fromResult()).pipe(continueWith(() => 1, { signal }))],
    ['an operator after an abort', () => rx.of(1).pipe(switchTask(() => 1, { signal }))],
  ])('is answered in full: %s', async (_, inner) => {
    const answer = (index) =>
      index < 4 ? Promise.resolve(1) : inner().pipe(rx.catchError(() => rx.of(0)));
    expect(await all(rx.range(5000).pipe(rx.mergeMap(answer, 4)))).toHaveLength(5000);
  });

  it('lets timers in while a canceled task is retried without end', async () => {
    const retried = observeTask(() => 1, { signal }).pipe(rx.retry(), rx.takeUntil(rx.timer(1)));
    expect(await all(retried)).toEqual([]);
  });
});

describe('a value that waits', () => {
  const tenant = new AsyncLocalStorage();
  const body = async (owner) => {
    await Task.delay(5);
    return [owner, tenant.getStore()];
  };

  it.each([
    ['concatTask', concatTask(body), 'abc'],
    ['mergeTask', mergeTask(body, { concurrency: 1 }), 'abc'],
    ['latestTask', latestTask(body), 'ac'],
    ['rateLimit', rx.pipe(rateLimit({ limit: 1, intervalMs: 20 }), mergeTask(body)), 'abc'],
  ])('keeps its async context through %s', (_, operator, owners) =>
    withVirtualTime(async () => {
      const jobs = new rx.Subject();
      const downstream = rx.map((seen: string[]) => [...seen, tenant.getStore()].join(''));
      const results = all(jobs.pipe(operator, downstream));
      for (const owner of 'abc') tenant.run(owner, () => jobs.next(owner));
      jobs.complete();
      expect(await results).toEqual([...owners].map((owner) => owner.repeat(3)));
    }),
  );

  it('is answered in its own context, whoever ends its task', async () => {
    const source = new TaskCompletionSource();
    const seen = [];
    const note = () => seen.push(tenant.getStore());
    const stream = observeTask(() => source.task);
    tenant.run('a', () => stream.subscribe({ next: note, complete: note }));
    await idle();
    tenant.run('b', () => source.setResult());
    expect(seen).toEqual(['a', 'a']);
  });
});

describe('a value that is fed back', () => {
  it('by an abort listener overtakes the one that caused the abort', () =>
    withVirtualTime(async () => {
      const queries = new rx.Subject<string>();
      const started = [];
      const search = switchTask(async (query, { signal }) => {
        started.push(query);
        if (query === 'first') signal.addEventListener('abort', () => queries.next('third'));
        await Task.delay(50, { signal });
        return query;
      });
      const answers = all(queries.pipe(search));
      queries.next('first');
      await idle();
      queries.next('second');
      queries.complete();
      expect([await answers, started]).toEqual([['third'], ['first', 'third']]);
    }));

  it.each([mergeTask, concatTask, switchTask, exhaustTask, latestTask])(
    'by the subscriber runs next, and completion loses no result: %o',
    async (operator) => {
      const source = new rx.Subject<number>();
      const feed = rx.tap((n: number) => (n < 3 ? source.next(n + 1) : source.complete()));
      const results = all(
        source.pipe(
          operator(async (n) => n),
          feed,
        ),
      );
      source.next(0);
      expect(await results).toEqual([0, 1, 2, 3]);
    },
  );

  it('by an abort listener, after an unsubscribe, never runs', async () => {
    const source = new rx.Subject<number>();
    const started = [];
    const body = (n, { signal }) => {
      started.push(n);
      signal.addEventListener('abort', () => source.next(n + 1));
      return aborted(signal);
    };
    const subscription = source.pipe(mergeTask(body)).subscribe();
    source.next(0);
    await idle();
    subscription.unsubscribe();
    await idle();
    expect(started).toEqual([0]);
  });
});

it("hands the subscription's owner each canceled task that has yet to settle", async () => {
  const cleanup = gate();
  const handed = [];
  const slow = (n) => observeTask(() => cleanup.promise, { name: `task ${n}` });
  const source = new rx.Subject<number>();
  const subscription = withTaskOwner(
    (task) => handed.push(task.name),
    () =>
      source
        .pipe(
          mergeTask(async (n) => n),
          rx.switchMap(slow),
        )
        .subscribe(),
  );
  for (const n of [1, 2]) {
    source.next(n);
    await idle();
  }
  expect(handed).toEqual(['task 1']);
  subscription.unsubscribe();
  expect(handed).toEqual(['task 1', 'task 2']);
  cleanup.open();
});

it("hands the owner a continuation that is canceled outside the owner's calls", async () => {
  const cleanup = gate();
  const handed = [];
  const stream = rx
    .of(Task.fromResult())
    .pipe(continueWith(() => cleanup.promise, { name: 'next' }));
  const subscription = withTaskOwner(
    (task) => handed.push(task.name),
    () => stream.subscribe(),
  );
  await idle();
  subscription.unsubscribe();
  expect(handed).toEqual(['next']);
  cleanup.open();
});
