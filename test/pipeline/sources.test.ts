import { once } from 'node:events';
import { createReadStream } from 'node:fs';
import { PassThrough, Readable } from 'node:stream';
import { concat, Observable, of, range, Subject, throwError } from 'rxjs';
import { Channel, Pipeline, PipelineOverflowError, Task, TaskCanceledError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, gate, idle, thrownBy } from '../support/turns.js';
import { boom, counter, forever, meter, same, upTo } from './support.js';

function* threeThen(error?: Error) {
  yield* upTo(3);
  if (error) throw error;
}

const kinds: [string, (error?: Error) => unknown][] = [
  ['a generator', threeThen],
  [
    'an async generator',
    async function* (error) {
      yield* threeThen(error);
    },
  ],
  ['a Node stream', (error) => Readable.from(threeThen(error), { highWaterMark: 0 })],
  ['a web stream', (error) => ReadableStream.from(threeThen(error))],
  ['an Observable', (error) => concat(range(0, 3), error ? throwError(() => error) : of())],
  [
    'a channel',
    (error) => {
      const channel = new Channel(3);
      for (const n of upTo(3)) channel.trySend(n);
      channel.close(error);
      return channel;
    },
  ],
  ['a pipeline', (error) => Pipeline.from(threeThen(error)).map(same)],
];

describe.each(kinds)('%s', (_, make) => {
  it('is read to its end', async () => {
    expect(await Pipeline.from(make()).toArray()).toEqual([0, 1, 2]);
  });

  it('faults the task with its error, once the items read before it are done', () =>
    withVirtualTime(async (clock) => {
      const bodies = meter();
      const task = Pipeline.from(make(boom)).forEach(
        (n, { signal }) => bodies.work(n, 50, signal),
        {
          concurrency: 8,
        },
      );
      const { errors, failures } = await thrownBy(task);
      expect([errors, failures]).toEqual([[boom], []]);
      expect([bodies.started, bodies.live, clock.now()]).toEqual([[0, 1, 2], 0, 50]);
    }));
});

async function cancelWhenIdle(source: unknown, reason?: unknown) {
  const task = Pipeline.from(source).toArray();
  await idle();
  task.cancel(reason);
  await thrownBy(task);
  return { status: task.status, errors: task.errors };
}

describe('an iterator', () => {
  it('may be a string', async () => {
    expect(await Pipeline.from('ab').toArray()).toEqual(['a', 'b']);
  });

  it.each([Symbol.iterator, Symbol.asyncIterator])('faults the task if %s fails', async (key) => {
    const fail = () => {
      throw boom;
    };
    const unclosable = { [key]: () => ({ next: () => ({ value: 1 }), return: fail }) };
    for (const source of [{ [key]: fail }, unclosable]) {
      expect((await thrownBy(Pipeline.from(source).take(1).toArray())).errors).toEqual([boom]);
    }
  });

  it('is closed after it cancels its own pipeline', async () => {
    const controller = new AbortController();
    const inner = counter();
    function* source() {
      for (const n of inner) yield n === 2 ? controller.abort() : n;
    }
    const task = Pipeline.from(source(), { signal: controller.signal }).forEach(same);
    await thrownBy(task);
    expect([task.status, inner.closed]).toEqual(['canceled', true]);
  });

  it('cancels the task by letting a cancel escape', async () => {
    const task = Pipeline.from(threeThen(new TaskCanceledError('', { cause: 'why' }))).toArray();
    expect([(await thrownBy(task)).cause, task.status]).toEqual(['why', 'canceled']);
  });
});

describe('an async source in the middle of a read', () => {
  async function* stuckOn(promise: PromiseLike<unknown>, cleanUp = (): unknown => undefined) {
    try {
      yield await promise;
    } finally {
      await cleanUp();
    }
  }

  it('does not hang a cancel, and is still closed if the read ever ends', () =>
    withVirtualTime(async (clock) => {
      const read = gate();
      const cleanUp = vi.fn();
      const task = await cancelWhenIdle(stuckOn(read.promise, cleanUp));
      expect([task.status, clock.now()]).toEqual(['canceled', 100]);
      read.open();
      await idle();
      expect(cleanUp).toHaveBeenCalledOnce();
    }));

  it('does not hang a fault elsewhere', () =>
    withVirtualTime(async () => {
      const failing = Pipeline.from([1]).map(() => Task.delay(5).then(() => Promise.reject(boom)));
      const merged = Pipeline.merge(Pipeline.from(stuckOn(forever)), failing);
      expect((await thrownBy(merged.toArray())).errors).toEqual([boom]);
    }));

  it('has its whole clean-up awaited if the read ends soon', () =>
    withVirtualTime(async (clock) => {
      const task = Pipeline.from(stuckOn(Task.delay(20), () => Task.delay(500))).toArray();
      await clock.advance(10);
      task.cancel();
      await thrownBy(task);
      expect(clock.now()).toBe(520);
    }));

  it('has a late error reported', () =>
    withVirtualTime(async () => {
      const read = gate();
      await cancelWhenIdle(stuckOn(read.promise));
      read.fail(boom);
      expect(await takeUnobserved()).toEqual([boom]);
    }));

  it.each([
    ['the reason', (reason: Error) => reason, 'canceled'],
    ['an error caused by it', (cause: Error) => new Error('wrapped', { cause }), 'canceled'],
    ['an AbortError', () => new DOMException('', 'AbortError'), 'canceled'],
    ['another error', () => boom, 'faulted'],
  ])('may answer the signal with %s', async (_, answer, status) => {
    const controller = new AbortController();
    const { signal } = controller;
    const read = aborted(signal).then(() => Promise.reject(answer(signal.reason)));
    const task = Pipeline.from(stuckOn(read), { signal }).toArray();
    await idle();
    controller.abort(new Error('stop'));
    await thrownBy(task);
    expect(task.status).toBe(status);
  });
});

describe('a stream', () => {
  it('from Node is destroyed whether it is unread, being read or idle', async () => {
    const [unread, silent, endless] = [
      new PassThrough(),
      new PassThrough(),
      Readable.from(counter()),
    ];
    await thrownBy(Pipeline.from(unread, { signal: AbortSignal.abort() }).toArray());
    expect((await cancelWhenIdle(silent)).status).toBe('canceled');
    expect(await Pipeline.from(endless).take(2).toArray()).toEqual([0, 1]);
    expect([unread, silent, endless].map(({ destroyed }) => destroyed)).toEqual([true, true, true]);
  });

  it('from Node that fails before the pipeline starts faults the task, not the process', async () => {
    const stream = createReadStream(`${import.meta.filename}.missing`);
    const pipeline = Pipeline.from(stream);
    await new Promise<void>((resolve) => stream.on('close', resolve));
    expect((await thrownBy(pipeline.toArray())).cause.code).toBe('ENOENT');
  });

  it('from Node that someone else destroys faults the task', async () => {
    const stream = new PassThrough();
    const failure = thrownBy(Pipeline.from(stream).toArray());
    await once(stream.destroy(), 'close');
    expect((await failure).cause.code).toBe('ERR_STREAM_PREMATURE_CLOSE');
  });

  it('from the web is canceled with the reason, and unlocked however it ends', async () => {
    const cancel = vi.fn();
    const [silent, short] = [new ReadableStream({ cancel }), ReadableStream.from([1])];
    expect((await cancelWhenIdle(silent, 'why')).status).toBe('canceled');
    await Pipeline.from(short).toArray();
    expect([cancel.mock.calls, silent.locked, short.locked]).toEqual([[['why']], false, false]);
  });
});

describe.each([
  ['with a read pending', () => undefined],
  ['between two reads', (stream) => stream.push('item')],
])('a Node stream that is stopped %s', (_, feed) => {
  async function stopped(options) {
    const stream = new Readable({ objectMode: true, read: () => feed(stream), ...options });
    const task = Pipeline.from(stream).forEach((_, { signal }) => Task.delay(Infinity, { signal }));
    await idle();
    task.cancel();
    await idle();
    return { task };
  }

  it('is waited for, and its error is kept', async () => {
    const error = new Error('cannot close');
    let finish;
    const { task } = await stopped({ destroy: (_, done) => (finish = done) });
    expect(task.status).toBe('running');
    finish(error);
    expect((await thrownBy(task)).errors).toEqual([error]);
  });

  it.each([true, false])('ends as canceled if it closes well (emitClose %s)', async (emitClose) => {
    const { task } = await stopped({ emitClose });
    await thrownBy(task);
    expect(task.status).toBe('canceled');
  });
});

describe('a web stream with a read pending', () => {
  it('has its whole cancel awaited, however long that takes', () =>
    withVirtualTime(async (clock) => {
      const cancel = () => Task.delay(5000).then(() => Promise.reject(boom));
      const task = Pipeline.from(new ReadableStream({ cancel })).toArray();
      await clock.advance(1);
      task.cancel();
      expect((await thrownBy(task)).errors).toEqual([boom]);
    }));
});

describe('a channel', () => {
  it('stays open after a cancel, and loses no later item', async () => {
    const channel = new Channel<number>(1);
    await cancelWhenIdle(channel);
    await channel.send(7);
    expect(await channel.receive()).toBe(7);
  });
});

describe('an Observable', () => {
  it('is subscribed to inside the consuming call, and left on a cancel', async () => {
    const subject = new Subject<number>();
    const pipeline = Pipeline.from({ subscribe: (observer) => subject.subscribe(observer) });
    expect(subject.observed).toBe(false);
    const first = pipeline.take(1).toArray();
    subject.next(1);
    expect(await first).toEqual([1]);
    await cancelWhenIdle(subject);
    expect(subject.observed).toBe(false);
  });

  it('is not subscribed to after a cancel', async () => {
    const subscribe = vi.fn();
    await thrownBy(
      Pipeline.from(new Observable(subscribe), { signal: AbortSignal.abort() }).toArray(),
    );
    expect(subscribe).not.toHaveBeenCalled();
  });

  it('fills a buffer of 1,024, and then faults, even if it never stops emitting', async () => {
    expect(await Pipeline.from(range(0, 1024)).toArray()).toEqual(upTo(1024));
    for (const count of [1025, Infinity]) {
      const { errors } = await thrownBy(Pipeline.from(range(0, count)).forEach(same));
      expect(errors).toEqual([expect.any(PipelineOverflowError)]);
    }
  });

  it.each([
    ['dropOldest', [7, 8, 9]],
    ['dropNewest', [0, 1, 2]],
  ] as const)('under %s keeps %j', async (overflow, kept) => {
    expect(await Pipeline.from(range(0, 10), { overflow, capacity: 3 }).toArray()).toEqual(kept);
  });

  it('faults the task if its teardown throws', async () => {
    const source = new Observable(() => () => {
      throw boom;
    });
    expect((await cancelWhenIdle(source)).errors[0].errors).toEqual([boom]);
  });
});
