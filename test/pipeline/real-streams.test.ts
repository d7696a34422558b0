import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createReadStream, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, get, request } from 'node:http';
import { connect, createServer as createHttp2Server } from 'node:http2';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { PassThrough, Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip, createGzip } from 'node:zlib';
import { AggregateTaskError, Pipeline, Task } from 'taskloom';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { survivors } from '../support/memory.js';
import { gate, idle, thrownBy } from '../support/turns.js';
import { boom, counter, same, upTo } from './support.js';

async function listen(server) {
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections?.());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A server that sends one chunk and then nothing. `hungUp` tells when the client has left. */
async function stalledDownload() {
  const hungUp = gate();
  const url = await listen(
    createServer((_, response) => response.on('close', hungUp.open).write('chunk')),
  );
  return { url, hungUp: hungUp.promise };
}

function fileOf(content: string) {
  const folder = mkdtempSync(join(tmpdir(), 'pipeline-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'file'), content);
  return join(folder, 'file');
}

const failSoon = () => Task.yield().then(() => Promise.reject(boom));
// With two slots the stage has asked for its next item when the first one fails.
const reads = [
  ['between two reads', { concurrency: 1 }],
  ['with a read pending', { concurrency: 2 }],
] as const;

describe.each([
  ['a fetch body', async (url, signal) => (await fetch(url, { signal })).body],
  [
    'a decoded fetch body',
    async (url, signal) => (await fetch(url, { signal })).body.pipeThrough(new TextDecoderStream()),
  ],
  [
    'a fetch body as a Node stream',
    async (url, signal) => Readable.fromWeb((await fetch(url, { signal })).body),
  ],
  [
    'an http response',
    async (url, signal) => {
      const call = get(url, { signal });
      // Only the signal may cause an error here, as a program without one has no listener.
      call.on('error', (error) => expect(error.name).toBe('AbortError'));
      return new Promise((resolve) => call.on('response', resolve));
    },
  ],
])('%s', (_, download) => {
  describe.each(reads)('%s', (_, stage) => {
    it.each(['abort', 'reason', 'cancel', 'fault'])(
      'hangs up when stopped by: %s',
      async (stop) => {
        const { url, hungUp } = await stalledDownload();
        const [controller, started] = [new AbortController(), gate()];
        const { signal } = controller;
        const task = Pipeline.from(await download(url, signal), { signal }).forEach(
          (_, context) => {
            started.open();
            return stop === 'fault' ? failSoon() : Task.delay(Infinity, { signal: context.signal });
          },
          stage,
        );
        const ended = thrownBy(task);
        await started.promise;
        if (stop === 'abort') controller.abort();
        if (stop === 'reason') controller.abort('enough');
        if (stop === 'cancel') task.cancel();
        await Promise.all([ended, hungUp]);
        expect([task.status, task.errors]).toEqual(
          stop === 'fault' ? ['faulted', [boom]] : ['canceled', []],
        );
      },
    );
  });

  it('hangs up after take', async () => {
    const { url, hungUp } = await stalledDownload();
    expect(
      await Pipeline.from(await download(url))
        .take(1)
        .toArray(),
    ).toHaveLength(1);
    await hungUp;
  });

  it("is canceled inside flatMap, under the item's signal", async () => {
    const { url, hungUp } = await stalledDownload();
    const task = Pipeline.from([url])
      .flatMap((url, { signal }) => download(url, signal))
      .forEach(() => task.cancel());
    await Promise.all([thrownBy(task), hungUp]);
    expect(task.status).toBe('canceled');
  });

  it('faults the task if the server breaks off', async () => {
    let breakOff;
    const url = await listen(
      createServer((_, response) => {
        breakOff = () => response.destroy();
        response.write('chunk');
      }),
    );
    const task = Pipeline.from(await download(url)).forEach(() => breakOff());
    expect((await thrownBy(task)).errors).toHaveLength(1);
  });
});

describe.each(reads)('an upload that is stopped %s', (_, stage) => {
  const stops = {
    fault: (upload) => Pipeline.from(upload).forEach(failSoon, stage),
    take: (upload) => Pipeline.from(upload).map(same, stage).take(1).toArray(),
    'time-out': (upload) => Pipeline.from(upload).map(same, stage).toArray({ timeoutMs: 20 }),
    readline: (input) => Pipeline.from(createInterface({ input })).forEach(failSoon, stage),
  };
  const rejecting = (stop) => async (upload, response) => {
    await Task.whenAllSettled([stops[stop](upload)]);
    response.writeHead(400).end(upload.socket.remoteAddress);
  };

  it.each(Object.keys(stops))('by a %s still gets its answer', async (stop) => {
    const call = request(await listen(createServer(rejecting(stop))), { method: 'POST' });
    call.write('row\n');
    const [response] = await once(call, 'response');
    expect([response.statusCode, await text(response)]).toEqual([400, '127.0.0.1']);
    call.destroy();
  });

  it('gets its answer over HTTP/2', async () => {
    const session = connect(await listen(createHttp2Server(rejecting('fault'))));
    onTestFinished(() => session.destroy());
    const call = session.request({ ':method': 'POST' });
    call.write('row\n');
    expect((await once(call, 'response'))[0][':status']).toBe(400);
  });
});

describe.each(reads)('a step of stream.pipeline that faults %s', (_, stage) => {
  const failing = (rows) => Pipeline.from(rows).map(failSoon, stage);
  const sink = () => new PassThrough().resume();
  const source = () => {
    const stream = new PassThrough();
    stream.write('row');
    return stream;
  };

  it.each([
    ['alone', () => pipeline(source(), failing, sink())],
    ['after a transform', () => pipeline(source(), new PassThrough(), failing, sink())],
    [
      'after gunzip',
      () => pipeline(source(), createGzip({ flush: 2 }), createGunzip(), failing, sink()),
    ],
    ['at the end', () => pipeline(source(), new PassThrough(), (rows) => failing(rows).toArray())],
    ['through compose', () => source().compose(failing).toArray()],
    ['after a web stream', () => pipeline(Readable.toWeb(source()), failing, sink())],
    [
      'after an http response',
      async () => {
        const [response] = await once(get((await stalledDownload()).url), 'response');
        return pipeline(response, failing, sink());
      },
    ],
  ])('%s gives the caller its fault', async (_, run) => {
    const error = await thrownBy(run());
    expect(error).toBeInstanceOf(AggregateTaskError);
    expect(error.failures.map(({ error }) => error)).toEqual([boom]);
  });
});

it('is stopped by stream.pipeline when the destination fails', async () => {
  const source = counter();
  const full = new Writable({ objectMode: true, write: (_, __, done) => done(boom) });
  expect(await thrownBy(pipeline(Pipeline.from(source).map(String), full))).toBe(boom);
  await vi.waitFor(() => expect(source.closed).toBe(true));
});

describe('a source that is consumed late', () => {
  it('gives every line of a file', async () => {
    const input = createReadStream(fileOf('a\nb\nc'));
    const lines = Pipeline.from(createInterface({ input }));
    await once(input, 'close');
    expect(await lines.toArray()).toEqual(['a', 'b', 'c']);
  });

  it('holds a large file back meanwhile', async () => {
    const content = upTo(100_000).join('\n');
    const input = createReadStream(fileOf(content));
    const lines = Pipeline.from(createInterface({ input }));
    await once(input, 'pause');
    expect(input.bytesRead).toBeLessThan(content.length / 2);
    expect(await lines.toArray()).toHaveLength(100_000);
  });

  it('faults the task, not the process, if the file is missing', async () => {
    const input = createReadStream(`${fileOf('')}.missing`);
    const lines = Pipeline.from(createInterface({ input }));
    await new Promise((resolve) => input.on('close', resolve));
    expect((await thrownBy(lines.toArray())).cause.code).toBe('ENOENT');
  });

  it('gives the output of a child process that has exited', async () => {
    const child = spawn(process.execPath, ['-p', '"output"']);
    const output = Pipeline.from(child.stdout).map(String);
    await once(child, 'exit');
    await idle();
    expect(await output.toArray()).toEqual(['output\n']);
  });

  it('gives all of a stream that another listener has set flowing', async () => {
    const seen = [];
    const items = Pipeline.from(Readable.from([1, 2, 3]).on('data', (n) => seen.push(n)));
    await idle();
    expect([await items.toArray(), seen]).toEqual([upTo(4).slice(1), upTo(4).slice(1)]);
  });

  it('gives a fetch body whose Response has been collected', async () => {
    const url = await listen(createServer((_, response) => response.end('all of it')));
    const [chunks, response] = await fetch(url).then((response) => [
      Pipeline.from(response.body),
      new WeakRef(response),
    ]);
    await vi.waitFor(async () => expect(await survivors([response])).toBe(0));
    await idle();
    expect(await text(chunks)).toBe('all of it');
  });

  it('is otherwise not touched', async () => {
    const [source, web] = [counter(), new ReadableStream()];
    for (const each of [Readable.from(source), web]) Pipeline.from(each);
    await idle();
    expect([source.taken, web.locked]).toEqual([0, false]);
  });
});

describe('readline that is left early', () => {
  it('closes its file', async () => {
    const input = createReadStream(fileOf(upTo(100_000).join('\n')));
    expect(await Pipeline.from(createInterface({ input })).take(2).toArray()).toEqual(['0', '1']);
    expect(input.closed).toBe(true);
  });

  it('can still be used on any other input', async () => {
    const input = new PassThrough();
    const lines = createInterface({ input });
    const first = Pipeline.from(lines).take(1).toArray();
    input.write('first\n');
    await first;
    const next = once(lines, 'line');
    input.end('second\n');
    expect(await next).toEqual(['second']);
  });

  it('does not end the process when the same abort destroys its download', async () => {
    const { url } = await stalledDownload();
    const controller = new AbortController();
    const { signal } = controller;
    const call = get(url, { signal }).on('error', () => undefined);
    const [input] = await once(call, 'response');
    const task = Pipeline.from(createInterface({ input }), { signal }).toArray();
    const closed = new Promise((resolve) => input.on('close', resolve));
    await idle();
    controller.abort();
    await Task.whenAllSettled([task, closed]);
    expect(task.status).toBe('canceled');
  });
});

it('does not count its own fault twice when a stream wraps it, as those of got do', async () => {
  const destroy = (cause, done) => done(new Error('request failed', { cause }));
  const stream = new Readable({ read() {}, destroy });
  stream.push('row');
  expect((await thrownBy(Pipeline.from(stream).forEach(failSoon))).errors).toEqual([boom]);
});

it('ends when a stream closes without any event', async () => {
  const destroy = (_, done) => setImmediate(done);
  const stream = new Readable({ emitClose: false, read() {}, destroy });
  const task = Pipeline.from(stream).toArray();
  await idle();
  task.cancel();
  await thrownBy(task);
  expect([task.status, stream.closed]).toEqual(['canceled', true]);
});
