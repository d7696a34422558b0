// Real clients get a task's signal, and throw whatever they throw when it aborts.
import { exec, execFile, spawn } from 'node:child_process';
import { EventEmitter, on, once } from 'node:events';
import { createReadStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { get } from 'node:http';
import { connect } from 'node:http2';
import { createInterface } from 'node:readline/promises';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { promisify } from 'node:util';
import { describe } from 'vitest';
import { describeWithPackages } from '../support/programs.js';
import { drain, itStops, type Client } from './support.js';

const ENDLESS = ['-e', 'setInterval(() => {}, 1000)'];
const sink = () => new PassThrough().resume();
const using = (name: string, call): Client => [name, call];

const responseOf = ({ url, signal }) =>
  new Promise((resolve, reject) => get(url, { signal }, resolve).on('error', reject));

function http2StreamOf({ http2Url, signal }) {
  const session = connect(http2Url).on('error', () => undefined);
  return session.request({}, { signal }).on('close', () => session.destroy());
}

describe('the clients that come with Node', () => {
  itStops({
    fetch: async ({ url, signal }) => (await fetch(url, { signal })).json(),
    'fetch, as a Node stream': async ({ url, signal }) =>
      pipeline(Readable.fromWeb((await fetch(url, { signal })).body), sink()),
    'http with text()': async (call) => text(await responseOf(call)),
    'http with for await': async (call) => drain(await responseOf(call)),
    'http with pipeline()': async (call) => pipeline(await responseOf(call), sink()),
    'http2 with text()': (call) => text(http2StreamOf(call)),
    'http2 with pipeline()': (call) => pipeline(http2StreamOf(call), sink()),
  });

  itStops(
    {
      exec: ({ signal }) => promisify(exec)('read line', { signal }),
      execFile: ({ signal }) => promisify(execFile)(process.execPath, ENDLESS, { signal }),
      spawn: ({ signal }) => once(spawn(process.execPath, ENDLESS, { signal }), 'exit'),
      'events.once': ({ signal }) => once(new EventEmitter(), 'never', { signal }),
      'events.on': ({ signal }) => drain(on(new EventEmitter(), 'never', { signal })),
      'fs.readFile': ({ signal }) => readFile(process.execPath, { signal }),
      'fs.createReadStream': ({ signal }) => drain(createReadStream(process.execPath, { signal })),
      readline: ({ signal }) => createInterface(new PassThrough()).question('', { signal }),
    },
    'local',
  );
});

describeWithPackages('clients', 'other clients', () => {
  const chat = { model: 'any', max_tokens: 1, messages: [] };
  const sdk = (Client, url) => new Client({ baseURL: url, apiKey: 'none', maxRetries: 0 });
  const axiosGet = (axios, { url, signal }, options) =>
    axios.default.get(url, { signal, proxy: false, ...options });

  itStops({
    'undici.request': using('undici', async ({ request }, { url, signal }) =>
      (await request(url, { signal })).body.json(),
    ),
    axios: using('axios', axiosGet),
    'axios, as a stream': using('axios', async (axios, call) =>
      pipeline((await axiosGet(axios, call, { responseType: 'stream' })).data, sink()),
    ),
    'axios on fetch': using('axios', (axios, call) => axiosGet(axios, call, { adapter: 'fetch' })),
    got: using('got', ({ got }, { url, signal }) => got(url, { signal }).json()),
    'got.stream': using('got', ({ got }, { url, signal }) => text(got.stream(url, { signal }))),
    ky: using('ky', (ky, { url, signal }) => ky.default(url, { signal }).json()),
    'node-fetch': using('node-fetch', async (fetch, { url, signal }) =>
      (await fetch.default(url, { signal })).json(),
    ),
    ofetch: using('ofetch', ({ ofetch }, { url, signal }) => ofetch(url, { signal })),
    // It takes no signal, so users connect one themselves.
    superagent: using('superagent', async (superagent, { url, signal }) => {
      signal.throwIfAborted();
      const request = superagent.default.get(url);
      signal.addEventListener('abort', () => void request.abort());
      // This sends it at once. An abort before that throws an error with nothing but a message.
      await request.then((response) => response);
    }),
    Azure: using('@azure/core-rest-pipeline', (azure, { url, signal: abortSignal }) =>
      azure
        .createDefaultHttpClient()
        .sendRequest(
          azure.createPipelineRequest({ url, abortSignal, allowInsecureConnection: true }),
        ),
    ),
    OpenAI: using('openai', ({ OpenAI }, { url, signal }) =>
      sdk(OpenAI, url).models.list({ signal }),
    ),
    'OpenAI, streaming': using('openai', ({ OpenAI }, { url, signal }) =>
      sdk(OpenAI, url).chat.completions.stream(chat, { signal }).finalChatCompletion(),
    ),
    'Anthropic, streaming': using('@anthropic-ai/sdk', ({ Anthropic }, { url, signal }) =>
      sdk(Anthropic, url).messages.stream(chat, { signal }).finalMessage(),
    ),
  });

  itStops(
    {
      execa: using('execa', ({ execa }, { signal }) =>
        execa(process.execPath, ENDLESS, { cancelSignal: signal }),
      ),
      'nano-spawn': using('nano-spawn', (spawn, { signal }) =>
        spawn.default(process.execPath, ENDLESS, { signal }),
      ),
      tinyexec: using('tinyexec', ({ x }, { signal }) =>
        x(process.execPath, ENDLESS, { signal, throwOnError: true }),
      ),
      cockatiel: using('cockatiel', ({ timeout, TimeoutStrategy }, { signal }) =>
        timeout(60_000, TimeoutStrategy.Aggressive).execute(
          () => new Promise(() => undefined),
          signal,
        ),
      ),
      'p-retry': using('p-retry', (retry, { signal }) =>
        retry.default(() => Promise.reject(new Error('again')), { signal }),
      ),
      'p-queue': using('p-queue', (Queue, { signal }) =>
        new Queue.default().add(() => new Promise(() => undefined), { signal }),
      ),
      'p-timeout': using('p-timeout', (limit, { signal }) =>
        limit.default(new Promise(() => undefined), { milliseconds: Infinity, signal }),
      ),
    },
    'local',
  );
});
