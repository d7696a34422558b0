// A worker's side, run on this thread so that each step can be placed exactly.
import { on } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Board, noticeOf, SLOTS } from '../../../src/node/workers/board.js';
import { CallQueue } from '../../../src/node/workers/call-queue.js';
import { Call } from '../../../src/node/workers/call.js';
import { joinAsThread } from '../../../src/node/workers/inside/as-thread.js';
import { frameOf, FrameReader } from '../../../src/node/workers/links/frames.js';
import { Said } from '../../../src/node/workers/protocol.js';
import { Turns } from '../../../src/node/workers/turns.js';
import { pack, packError, unpack } from '../../../src/serialization/index.js';
import { handlersUrl } from './support.js';

async function worker(moduleUrl = handlersUrl.href) {
  const [calls, cancels] = [new MessageChannel(), new MessageChannel()];
  const [turns, board] = [new Turns(), new Board()];
  const replies = on(calls.port1, 'message');
  onTestFinished(() => void (calls.port1.close(), cancels.port1.close()));
  const ports = { port: calls.port2, cancels: cancels.port2 };
  const memory = { turns: turns.memory, board: board.memory };
  const runner = joinAsThread({ moduleUrl, maxPayloadBytes: 100, ...ports, ...memory }, 7);
  await runner.load();
  const next = async () => {
    const [said, value, ticket] = (await replies.next()).value[0];
    return { said, value: unpack(value), ticket };
  };
  return {
    runner,
    board,
    next,
    first: await next(),
    send: (turn, ...request) => (turns.begin(turn), calls.port1.postMessage(request)),
    serve: (turn, ...request) => (turns.begin(turn), () => runner.serve(request)),
    cancel(turn, reason) {
      cancels.port1.postMessage([turn, packError(reason)]);
      return turns.tryCancel(turn);
    },
  };
}

describe('a worker', () => {
  it('goes on to the calls on the board, passing over those withdrawn', async () => {
    const { board, next, send } = await worker();
    [1, pack({ two: 2n }, 'input'), 3].forEach((input, n) =>
      board.offer(n, noticeOf(['echo', input])),
    );
    board.tryWithdraw(0);
    send(1, 'repeat', 101);
    expect(await next()).toMatchObject({ said: Said.Threw, ticket: 1 });
    expect(await next()).toEqual({ said: Said.Returned, value: { two: 2n }, ticket: 2 });
    expect(await next()).toEqual({ said: Said.Returned, value: 3, ticket: undefined });
    expect(board.tryWithdraw(2)).toBe(false);
  });

  it('takes no other call after a cancel, and cannot be canceled after its end', async () => {
    const { board, cancel, next, send } = await worker();
    board.offer(0, noticeOf(['echo', 1]));
    send(1, 'hold');
    expect((await next()).said).toBe(Said.Progress);
    expect(cancel(1, 'why')).toBe(true);
    expect(await next()).toEqual({ said: Said.Returned, value: undefined, ticket: undefined });
    expect(board.tryWithdraw(0)).toBe(true);

    send(2, 'echo', 1);
    await next();
    expect(cancel(2, 'late')).toBe(false);
  });

  it.each([
    ['aborted', { said: Said.Returned, value: 'why' }],
    ['throwIfAborted', { said: Said.Canceled }],
    ['throwIfCanceled', { said: Said.Canceled }],
  ])('finds a cancel through %s without its event loop', async (way, reply) => {
    const { cancel, next, serve } = await worker();
    const start = serve(1, 'spinUntilAsked', way);
    cancel(1, 'why');
    await start();
    await next();
    expect(await next()).toMatchObject(reply);
  });

  it('says that it has crashed, and then takes no call', async () => {
    const { board, next, runner, serve } = await worker();
    runner.crash('first');
    runner.crash('second');
    expect(await next()).toMatchObject({ said: Said.Crashed, value: 'first' });
    board.offer(0, noticeOf(['echo', 2]));
    await serve(1, 'echo', 1)();
    expect(board.tryWithdraw(0)).toBe(true);
  });

  it('crashes if its module does not load', async () => {
    const { first } = await worker('data:text/javascript,throw new RangeError("no")');
    expect(first).toMatchObject({ said: Said.Crashed, value: new RangeError('no') });
  });
});

describe('the queue', () => {
  function queueOf(count: number) {
    const board = new Board();
    const queue = new CallQueue(board);
    const calls = Array.from({ length: count }, (_, n) => new Call(undefined, ['echo', n], 0));
    for (const call of calls) queue.add(call);
    queue.offer();
    return { board, queue, calls };
  }

  it('does not reuse the slot of a claimed call until it has heard of the claim', () => {
    const { board, queue, calls } = queueOf(SLOTS * 2);
    // Enough claims for the whole board to come into use.
    for (let n = 0; n < SLOTS; n++) {
      queue.takeClaimed(board.claim(1));
      queue.offer();
    }
    const untold = board.claim(1);
    queue.add(new Call(undefined, ['echo', 'would overwrite'], 0));
    expect(queue.takeClaimed(board.claim(2))).toBe(calls[SLOTS + 1]);
    queue.offer();
    expect(board.read(untold)[1]).toBe(SLOTS);
    expect([queue.tryRemove(calls[SLOTS]), queue.take()]).toEqual([false, calls[SLOTS + 2]]);
  });

  it('gets back a call whose thread died between claiming it and saying so', () => {
    const { board, queue, calls } = queueOf(2);
    board.claim(5);
    expect([queue.takeOrphan(4), queue.takeOrphan(5), queue.size]).toEqual([
      undefined,
      calls[0],
      1,
    ]);
  });
});

it('reads frames however the stream is cut', () => {
  const messages = [[1], 'x'.repeat(40), { bytes: new Uint8Array(3) }];
  const stream = Buffer.concat(messages.map(frameOf));
  for (let size = 1; size <= stream.length; size++) {
    const read = [];
    const reader = new FrameReader((message) => read.push(message));
    for (let at = 0; at < stream.length; at += size) reader.push(stream.subarray(at, at + size));
    expect(read).toEqual(messages);
  }
});
