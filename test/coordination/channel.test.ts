import { Channel, ChannelClosedError, Task, TaskCanceledError, TaskTimeoutError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';

async function collect<T>(items: AsyncIterable<T>, into: T[] = []) {
  for await (const item of items) into.push(item);
  return into;
}

describe('sending and receiving', () => {
  it('buffers up to its capacity, and then makes senders wait in order', () => {
    const channel = new Channel<number>(2);
    const sends = [1, 2, 3, 4].map((item) => channel.send(item));
    expect(sends.map((send) => send.isCompleted)).toEqual([true, true, false, false]);
    expect([channel.size, channel.capacity, channel.trySend(5)]).toEqual([2, 2, false]);
    expect(channel.receive().result).toBe(1);
    expect(sends.map((send) => send.isCompleted)).toEqual([true, true, true, false]);
    expect([1, 2, 3, 4].map(() => channel.tryReceive())).toEqual([2, 3, 4, undefined]);
  });

  it('gives each item to the receiver that has waited longest', async () => {
    const channel = new Channel<string>(1);
    const receipts = [channel.receive(), channel.receive(), channel.receive()];
    for (const item of 'abc') expect(channel.trySend(item)).toBe(true);
    expect(await Task.whenAll(receipts)).toEqual(['a', 'b', 'c']);
  });

  it('keeps order while a large buffer wraps, grows and empties', () => {
    const channel = new Channel<number>(5000);
    let [sent, received] = [0, 0];
    for (let round = 0; round < 2; round++) {
      while (channel.trySend(sent))
        if (++sent % 3 === 0) expect(channel.tryReceive()).toBe(received++);
      while (channel.size > 0) expect(channel.tryReceive()).toBe(received++);
    }
    expect(received).toBe(sent);
  });

  it('keeps order when an inline continuation of a served sender sends again', async () => {
    const channel = new Channel<string>(1);
    channel.trySend('a');
    channel.send('b').continueWith(() => channel.send('d'), { executeSynchronously: true });
    channel.send('c');
    expect([1, 2, 3, 4].map(() => channel.tryReceive())).toEqual(['a', 'b', 'c', 'd']);
  });
});

describe('giving up', () => {
  it('takes and sends nothing for a signal that has already aborted', () => {
    const channel = new Channel<number>(2);
    const signal = AbortSignal.abort();
    channel.trySend(1);
    expect(channel.receive({ signal }).status).toBe('canceled');
    expect(channel.send(2, { signal }).status).toBe('canceled');
    expect(channel.size).toBe(1);
  });

  it('passes over a receiver whose signal has aborted before its listeners have run', () => {
    const channel = new Channel<number>(1);
    const controller = new AbortController();
    controller.signal.addEventListener('abort', () => channel.trySend(1));
    const receipt = channel.receive({ signal: controller.signal });
    controller.abort();
    expect([receipt.status, channel.tryReceive()]).toEqual(['canceled', 1]);
  });

  it('drops the item of a send that timed out', () =>
    withVirtualTime(async () => {
      const channel = new Channel<number>(1);
      channel.trySend(1);
      expect(await thrownBy(channel.send(2, { timeoutMs: 50 }))).toBeInstanceOf(TaskTimeoutError);
      expect([channel.tryReceive(), channel.tryReceive()]).toEqual([1, undefined]);
    }));
});

describe('closing', () => {
  it('lets buffered items out, and refuses waiting and later senders', async () => {
    const channel = new Channel<number>(1, { name: 'jobs' });
    channel.trySend(1);
    const waiting = channel.send(2);
    channel.close();
    expect(waiting.error).toBeInstanceOf(ChannelClosedError);
    expect(channel.send(3).error.message).toContain('"jobs"');
    expect([channel.isClosed, channel.trySend(4), await channel.receive()]).toEqual([
      true,
      false,
      1,
    ]);
    expect(channel.receive().error).toBeInstanceOf(ChannelClosedError);
  });

  it('gives receivers the very error of the first close, and senders it as a cause', () => {
    const channel = new Channel<number>(1);
    const error = new Error('upstream');
    const waiting = channel.receive();
    channel.close(error);
    channel.close(new Error('later'));
    expect(waiting.error).toBe(error);
    expect(channel.receive().error).toBe(error);
    expect(channel.send(1).error.cause).toBe(error);
  });

  it('closes when disposed', () => {
    const channel = new Channel(1);
    channel[Symbol.dispose]();
    expect(channel.isClosed).toBe(true);
  });
});

describe('for await', () => {
  it('shares the items among loops, and ends them all on close', async () => {
    const channel = new Channel<number>(2);
    const loops = [collect(channel), collect(channel)];
    for (let item = 0; item < 10; item++) await channel.send(item);
    channel.close();
    expect((await Promise.all(loops)).flat().sort()).toEqual([0, 1, 2, 3, 4, 5, 6, 7, 8, 9]);
  });

  it.each([new Error('upstream'), new ChannelClosedError('of another channel')])(
    'throws the closing %s after the buffered items',
    async (error) => {
      const channel = new Channel<number>(2);
      const seen = [];
      channel.trySend(1);
      channel.close(error);
      expect(await thrownBy(collect(channel, seen))).toBe(error);
      expect(seen).toEqual([1]);
    },
  );

  it('yields undefined, promises and tasks as they are', async () => {
    const channel = new Channel(1);
    const items = [undefined, Promise.resolve(1), Task.fromResult(2)];
    const loop = collect(channel);
    for (const item of items) await channel.send(item);
    channel.close();
    expect((await loop).map((item, index) => item === items[index])).toEqual([true, true, true]);
  });

  it('gives up a waiting read on return, and leaves the channel open', async () => {
    const channel = new Channel<number>(1);
    const reader = channel[Symbol.asyncIterator]();
    const read = reader.next();
    await reader.return();
    expect(channel.trySend(1)).toBe(true);
    expect([(await read).done, (await reader.next()).done, channel.size]).toEqual([true, true, 1]);
  });

  it('waits its turn among other receivers', async () => {
    const channel = new Channel<number>(1);
    const [a, b] = [channel.receiveAll(), channel.receiveAll()];
    const valueOf = ({ value }) => value;
    const reads = [a.next().then(valueOf), channel.receive(), b.next().then(valueOf)];
    channel.trySend(1);
    reads.push(a.next().then(valueOf));
    for (const item of [2, 3, 4]) channel.trySend(item);
    expect(await Promise.all(reads)).toEqual([1, 2, 3, 4]);
  });

  it('throws the closing error to a loop that is waiting', async () => {
    const channel = new Channel<number>(1);
    const loop = thrownBy(collect(channel));
    channel.close('upstream');
    expect(await loop).toBe('upstream');
  });

  it('stops at a cancel even while items are buffered', async () => {
    const channel = new Channel<number>(1);
    channel.trySend(1);
    const error = await thrownBy(collect(channel.receiveAll({ signal: AbortSignal.abort('why') })));
    expect(error).toBeInstanceOf(TaskCanceledError);
    expect([error.cause, channel.size]).toEqual(['why', 1]);
  });

  it('applies a time-out to each item', () =>
    withVirtualTime(async (clock) => {
      const channel = new Channel<number>(1);
      for (const ms of [80, 160]) Task.delay(ms).continueWith(() => channel.trySend(ms));
      const seen = [];
      const error = await thrownBy(collect(channel.receiveAll({ timeoutMs: 100 }), seen));
      expect([error.name, seen, clock.now()]).toEqual(['TaskTimeoutError', [80, 160], 260]);
    }));
});

describe('a long run of sends', () => {
  it.each([1, 100])(
    'lets a real timer end an endless exchange at a capacity of %i',
    async (capacity) => {
      const channel = new Channel<number>(capacity);
      let [sent, received] = [0, 0];
      const producer = thrownBy(
        (async () => {
          for (; ; sent++) await channel.send(sent);
        })(),
      );
      setTimeout(() => channel.close());
      for await (const item of channel) if (item === received) received++;
      expect([(await producer).name, received]).toEqual(['ChannelClosedError', sent]);
    },
  );

  it('tells the truth about each send, at a cancel and at the close', async () => {
    const channel = new Channel<number>(1500);
    const sends = Array.from({ length: 4000 }, (_, item) => channel.send(item));
    sends.slice(0, 3000).forEach((send) => send.cancel('why'));
    channel.close();
    await Task.whenAllSettled(sends);
    const endings = sends.map(({ status, error }) => error?.cause ?? error?.name ?? status);
    expect(endings).toEqual(
      sends.map((_, item) =>
        item < 1500 ? 'ranToCompletion' : item < 3000 ? 'why' : 'ChannelClosedError',
      ),
    );
  });
});
