// A worker's side, run on this thread so that each step can be placed exactly.
import { on } from 'node:events';
import { MessageChannel } from 'node:worker_threads';
import { describe, expect, it, onTestFinished } from 'vitest';
import { frameOf, FrameReader } from '../../../src/node/workers/frames.js';
import { connectThread } from '../../../src/node/workers/worker/in-thread.js';
import { ReplyKind, SharedCallQueue, SharedWorkerState } from '../../../src/pool/index.js';
import { encodeRequest } from '../../../src/pool/shared-call-queue.js';
import { pack, packError, unpack } from '../../../src/serialization/index.js';
import { handlersUrl } from './support.js';

async function worker(moduleUrl = handlersUrl.href) {
  const [calls, cancels] = [new MessageChannel(), new MessageChannel()];
  const [state, queue] = [new SharedWorkerState(), new SharedCallQueue()];
  const replies = on(calls.port1, 'message');
  onTestFinished(() => void (calls.port1.close(), cancels.port1.close()));
  const ports = { port: calls.port2, cancels: cancels.port2 };
  const memory = { state: state.memory, queue: queue.memory };
  const setup = { maxPayloadBytes: 100, maxCallsPerWorker: Infinity };
  const runner = connectThread({ setup, ...ports, ...memory }, 7);
  await runner.start(() => import(moduleUrl));
  const next = async () => {
    const [kind, value, ticket] = (await replies.next()).value[0];
    return { kind, value: unpack(value), ticket };
  };
  return {
    runner,
    queue,
    state,
    next,
    first: await next(),
    send: (callNumber, ...request) => (
      state.markSent(callNumber),
      calls.port1.postMessage(request)
    ),
    serve: (callNumber, ...request) => (state.markSent(callNumber), () => runner.serve(request)),
    cancel(callNumber, reason) {
      cancels.port1.postMessage([callNumber, packError(reason)]);
      return state.tryCancel(callNumber);
    },
  };
}

describe('a worker', () => {
  it('goes on to the calls on offer, passing over those withdrawn', async () => {
    const { queue, next, send } = await worker();
    [1, pack({ two: 2n }, 'input'), 3].forEach((input, n) =>
      queue.offer(n, encodeRequest(['echo', input])),
    );
    queue.tryWithdraw(0);
    send(1, 'repeat', 101);
    expect(await next()).toMatchObject({ kind: ReplyKind.Threw, ticket: 1 });
    expect(await next()).toEqual({ kind: ReplyKind.Returned, value: { two: 2n }, ticket: 2 });
    expect(await next()).toEqual({ kind: ReplyKind.Returned, value: 3, ticket: undefined });
    expect(queue.tryWithdraw(2)).toBe(false);
  });

  it('takes no other call after a cancel, and cannot be canceled after its end', async () => {
    const { queue, cancel, next, send } = await worker();
    queue.offer(0, encodeRequest(['echo', 1]));
    send(1, 'hold');
    expect((await next()).kind).toBe(ReplyKind.Progress);
    expect(cancel(1, 'why')).toBe(true);
    expect(await next()).toEqual({ kind: ReplyKind.Returned, value: undefined, ticket: undefined });
    expect(queue.tryWithdraw(0)).toBe(true);

    send(2, 'echo', 1);
    await next();
    expect(cancel(2, 'late')).toBe(false);
  });

  it.each([
    ['aborted', { kind: ReplyKind.Returned, value: 'why' }],
    ['throwIfAborted', { kind: ReplyKind.Canceled }],
    ['throwIfCanceled', { kind: ReplyKind.Canceled }],
  ])('finds a cancel through %s without its event loop', async (way, reply) => {
    const { cancel, next, serve } = await worker();
    const start = serve(1, 'spinUntilAsked', way);
    cancel(1, 'why');
    await start();
    await next();
    expect(await next()).toMatchObject(reply);
  });

  it('never begins a call that was withdrawn on its way', async () => {
    const { next, serve, state } = await worker();
    const start = serve(1, 'echo', 1);
    expect(state.tryWithdraw(1)).toBe(true);
    await start();
    expect((await next()).kind).toBe(ReplyKind.Canceled);

    await serve(2, 'echo', 2)();
    expect([state.tryWithdraw(2), (await next()).value]).toEqual([false, 2]);
  });

  it('says that it has crashed, and then takes no call', async () => {
    const { queue, next, runner, serve } = await worker();
    runner.crash('first');
    runner.crash('second');
    expect(await next()).toMatchObject({ kind: ReplyKind.Crashed, value: 'first' });
    queue.offer(0, encodeRequest(['echo', 2]));
    await serve(1, 'echo', 1)();
    expect(queue.tryWithdraw(0)).toBe(true);
  });

  it('crashes if its module does not load', async () => {
    const { first } = await worker('data:text/javascript,throw new RangeError("no")');
    expect(first).toMatchObject({ kind: ReplyKind.Crashed, value: new RangeError('no') });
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
