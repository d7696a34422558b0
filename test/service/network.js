// The servers around the service, on loopback ports that they hold, and the clients that call them.
import { once } from 'node:events';
import { createServer, get, request } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';

export const priceOf = (name) => name.length * 7;

async function listen(handle) {
  const server = createServer(handle).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const close = () => new Promise((resolve) => server.close(resolve).closeAllConnections());
  return { server, url: `http://127.0.0.1:${server.address().port}`, close };
}

/** Answers in two parts, so that an abort can land before or inside a response. */
export async function startApi() {
  const seen = new Set();
  const open = new Set();
  const { url, close } = await listen(async ({ url: path }, response) => {
    open.add(response.on('close', () => open.delete(response)));
    const name = path.split('/').at(-1);
    const isBusy = /3$|USD/.test(name) && !seen.has(path);
    seen.add(path);
    await sleep(1);
    response.writeHead(isBusy ? 503 : 200).write(' ');
    await sleep(1);
    response.end(String(priceOf(name)));
  });
  return { url, close, open };
}

export async function startFront() {
  const { server, url, close } = await listen();
  /** Sends `lines` compressed and in pieces. Gives the server's side, and the status that came back. */
  async function upload(lines) {
    const arrived = once(server, 'request');
    const sending = request(url, { method: 'POST', agent: false });
    const answered = once(sending, 'response').then(([response]) => response.resume().statusCode);
    // The server may answer, and hang up, before it has everything.
    sending.on('error', () => {});
    void (async () => {
      for (const line of lines) await sleep(1, sending.write(gzipSync(`${line}\n`)));
      sending.end();
    })();
    const [incoming, response] = await arrived;
    return { incoming, response, answered };
  }
  return { upload, close };
}

/** Each gives a response's status and text. */
export const clients = {
  async fetch(url, signal) {
    const response = await fetch(url, { signal });
    return [response.status, await response.text()];
  },
  async http(url, signal) {
    const response = await new Promise((resolve, reject) => {
      get(url, { signal }, resolve).on('error', reject);
    });
    return [response.statusCode, await text(response)];
  },
};
