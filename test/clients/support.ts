import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createHttp2Server } from 'node:http2';
import { expect, it } from 'vitest';
import { Task, TaskTimeoutError } from 'taskloom';
import { swapClock } from '../../src/core/index.js';

/** What a client is given: `url` and `http2Url` lead to servers that never finish their answer. */
export interface Call {
  url: string;
  http2Url: string;
  signal: AbortSignal;
}

/** Makes one call. A pair names a package, which is loaded first and given as the first argument. */
export type Client = ((call: Call) => unknown) | [string, (module, call: Call) => unknown];

const MOMENTS = ['before the call', 'at the call', 'before the answer', 'in the answer'] as const;
const REASONS = [undefined, 'a string', 'time-out'];

export async function drain(chunks: AsyncIterable<unknown>) {
  for await (const _ of chunks);
}

function startAnswer(request, response) {
  const type = request.headers['content-type'] ?? '';
  const isRpc = /grpc|connect/.test(type);
  response.writeHead(200, {
    'content-type': isRpc
      ? type
      : request.method === 'POST'
        ? 'text/event-stream'
        : 'application/json',
    'x-elastic-product': 'Elasticsearch',
  });
  // An empty message for RPC. Otherwise white space, which starts both JSON and an event stream.
  return new Promise((resolve) => response.write(isRpc ? Buffer.alloc(5) : '\n', resolve));
}

async function startServers(answers: boolean) {
  let reach: () => void;
  const reached = new Promise<void>((resolve) => (reach = resolve));
  const sockets = [];
  const servers = [createServer(), createHttp2Server()];
  const [url, http2Url] = await Promise.all(
    servers.map(async (server) => {
      server.on('connection', (socket) => sockets.push(socket));
      server.on('request', async (request, response) => {
        if (request.url === '/ping') return response.end();
        if (answers) await startAnswer(request, response);
        // What was written before a round trip on another connection has been read after it.
        await fetch(`${url}/ping`).catch(() => undefined);
        reach();
      });
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return `http://127.0.0.1:${server.address().port}`;
    }),
  );
  const close = () => {
    for (const server of servers) server.close();
    for (const socket of sockets) socket.destroy();
  };
  return { url, http2Url, reached, close };
}

/** Runs a task whose time-out comes when the test says, however slow the machine is. */
async function runWithTimeOut(body) {
  let timeOut: () => void;
  const previous = swapClock({
    now: () => previous.now(),
    elapsed: () => previous.elapsed(),
    startBackgroundTimer: (...args) => previous.startBackgroundTimer(...args),
    startTimer(_, fire, argument) {
      timeOut = () => fire(argument);
      return { cancel() {} };
    },
  });
  const task = Task.run(body, { timeoutMs: 3_600_000 });
  await Task.yield();
  swapClock(previous);
  return { task, timeOut };
}

async function endingOf(
  client: (call: Call) => unknown,
  moment: (typeof MOMENTS)[number],
  reason: unknown,
) {
  const { url, http2Url, reached, close } = await startServers(moment === 'in the answer');
  let open: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const stop = () => (reason === 'time-out' ? timeOut() : task.cancel(reason));
  let thrown: unknown = 'nothing';
  const { task, timeOut } = await runWithTimeOut(async ({ signal }) => {
    await opened;
    if (moment === 'before the call') stop();
    if (moment === 'at the call') queueMicrotask(stop);
    try {
      await client({ url, http2Url, signal });
    } catch (error) {
      throw (thrown = error);
    }
  });
  open();
  const ended = task.catch((error) => error);
  if (moment.endsWith('answer')) {
    await Promise.race([reached, ended]);
    stop();
  }
  const error = await ended;
  close();
  const isRight = reason === 'time-out' ? error instanceof TaskTimeoutError : task.isCanceled;
  return isRight ? [] : [{ moment, reason, status: task.status, thrown }];
}

/** A test for each client: at any moment, a cancel is a cancel and a time-out is a time-out. */
export function itStops(clients: Record<string, Client>, kind: 'remote' | 'local' = 'remote') {
  const moments = kind === 'local' ? MOMENTS.slice(0, 2) : MOMENTS;
  it.each(Object.keys(clients))('%s', async (name) => {
    const given = clients[name];
    const module = Array.isArray(given) && (await import(given[0]));
    const client = Array.isArray(given) ? (call: Call) => given[1](module, call) : given;
    const wrong = [];
    for (const moment of moments) {
      for (const reason of REASONS) wrong.push(...(await endingOf(client, moment, reason)));
    }
    expect(wrong).toEqual([]);
  });
}
