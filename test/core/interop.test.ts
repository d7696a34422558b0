import { readFile } from 'node:fs';
import {
  catchError,
  EMPTY,
  EmptyError,
  firstValueFrom,
  from,
  map,
  Observable,
  of,
  retry,
  Subject,
  throwError,
  toArray,
} from 'rxjs';
import { continueWith, Task, TaskCanceledError, TaskCompletionSource } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { thrownBy } from '../support/turns.js';

const error = new Error('x');

describe('as a promise', () => {
  it('returns native promises from then, catch and finally', async () => {
    const task = Task.fromResult(1);
    const derived = [task.then((n) => n + 1), task.catch(() => 0), task.finally(() => 9)];
    expect(derived.every((each) => each.constructor === Promise)).toBe(true);
    expect(await Promise.all(derived)).toEqual([2, 1, 1]);
  });
});

describe('Task.from', () => {
  it("gives an Observable's last value, its error, or a fault if it is empty", async () => {
    expect(await Task.from(of(1, 2))).toBe(2);
    expect(await Task.from(of(Promise.resolve(3)))).toBe(3);
    expect(await thrownBy(Task.from(throwError(() => error)))).toBe(error);
    expect(await thrownBy(Task.from(EMPTY))).toBeInstanceOf(EmptyError);
  });

  it('takes anything with a subscribe', async () => {
    expect(await Task.from({ subscribe: (observer) => of(4).subscribe(observer) })).toBe(4);
  });

  it('unsubscribes on cancel, and never subscribes after one', () => {
    const subject = new Subject();
    Task.from(subject, { signal: AbortSignal.abort() });
    expect(subject.observed).toBe(false);
    const task = Task.from(subject);
    expect(subject.observed).toBe(true);
    task.cancel();
    expect([subject.observed, task.status]).toEqual([false, 'canceled']);
  });

  it('stops an endless synchronous source on cancel', () => {
    const controller = new AbortController();
    const endless = new Observable((subscriber) => {
      for (let n = 0; !subscriber.closed; n++) {
        if (n === 3) controller.abort();
        subscriber.next(n);
      }
    });
    expect(Task.from(endless, { signal: controller.signal }).status).toBe('canceled');
  });

  it('gives a task back as it is', () => {
    const task = Task.fromResult();
    expect(Task.from(task)).toBe(task);
  });
});

describe('Task.fromCallback', () => {
  it('takes the result or the error of a Node-style callback', async () => {
    const read = (path) => Task.fromCallback((done) => readFile(path, 'utf8', done));
    expect(await read('package.json')).toContain('taskloom');
    expect((await thrownBy(read('no such file'))).code).toBe('ENOENT');
  });

  it('keeps the first call, and reports a later error', async () => {
    expect(await Task.fromCallback((done) => [done(null, 1), done(null, 2), done(error)])).toBe(1);
    expect(await takeUnobserved()).toEqual([error]);
  });

  it('faults if starting throws or rejects', async () => {
    const throwing = () => {
      throw error;
    };
    for (const start of [throwing, async () => throwing()]) {
      expect(await thrownBy(Task.fromCallback(start))).toBe(error);
    }
  });
});

describe('from(task)', () => {
  it('errors with TaskCanceledError on cancel', async () => {
    expect(await thrownBy(firstValueFrom(from(Task.fromCanceled())))).toBeInstanceOf(
      TaskCanceledError,
    );
  });

  it('neither cancels on unsubscribe nor reruns on resubscribe', async () => {
    let runs = 0;
    const task = Task.run(() => (runs++, Promise.reject(error)));
    from(task).subscribe().unsubscribe();
    expect(await thrownBy(firstValueFrom(from(task).pipe(retry(2))))).toBe(error);
    expect(runs).toBe(1);
  });
});

describe('pipe', () => {
  it('mixes RxJS operators with continuations', async () => {
    const piped = Task.fromError(error).pipe(
      catchError(() => of(1)),
      map((n) => n + 1),
      continueWith((done) => done.result * 10),
      map((n) => n + 3),
    );
    expect(await piped).toBe(23);
  });

  it('hands a faulted task to continueWith', async () => {
    expect(await Task.fromError(error).pipe(continueWith((done) => done.error))).toBe(error);
  });

  it('unsubscribes from the operators before a continuation when it is canceled', () => {
    const inner = new Subject();
    const piped = Task.fromResult(1).pipe(
      () => inner,
      continueWith(() => expect.unreachable()),
    );
    expect(inner.observed).toBe(true);
    piped.cancel();
    expect([piped.status, inner.observed]).toEqual(['canceled', false]);
  });

  it('cancels the continuations among its steps, but not the piped task', async () => {
    const source = new TaskCompletionSource();
    const ran = [];
    const step = continueWith(() => ran.push('step'), { executeSynchronously: true });
    source.task.pipe(step, step, map(String)).cancel();
    source.task.pipe(step, step, () => of('without waiting for them'));
    expect([source.trySetResult(), ran]).toEqual([true, []]);
    expect(await takeUnobserved()).toEqual([]);
  });
});

describe('the continueWith operator', () => {
  it('emits each result, and nothing for a continuation that is skipped', async () => {
    const tasks = of(Task.fromResult(1), Task.fromCanceled(), Task.fromResult(3));
    const doubled = continueWith((done) => done.result * 2, { when: 'ranToCompletion' });
    expect(await firstValueFrom(tasks.pipe(doubled, toArray()))).toEqual([2, 6]);
  });

  it('cancels its continuations on unsubscribe, but not their antecedents', async () => {
    const source = new TaskCompletionSource();
    of(source.task)
      .pipe(continueWith(() => expect.unreachable()))
      .subscribe()
      .unsubscribe();
    expect(source.trySetResult()).toBe(true);
    expect(await takeUnobserved()).toEqual([]);
  });
});
