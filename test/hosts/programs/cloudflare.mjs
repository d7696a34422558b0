import * as taskloom from 'taskloom';
import * as xstate from 'xstate';
import { runChecks } from './checks.cjs';

const { Barrier, LimitedScheduler, Mutex, Task, TaskRunner, withRetry } = taskloom;
const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const forever = ({ signal }) => Task.delay(Infinity, { signal });

// All requests share these.
const scheduler = new LimitedScheduler({ concurrency: 1 });
const rate = new LimitedScheduler({ rate: { limit: 1, intervalMs: 40 } });
const bounded = new LimitedScheduler({ concurrency: 2, maxQueued: 3 });
const mutex = new Mutex();
const runner = new TaskRunner((body) => body(), { policy: 'concat' });
const switcher = new TaskRunner((body, context) => body(context), { policy: 'switch' });
const allFour = new Barrier(4);
const limits = {
  scheduler: (body, options) => Task.run(body, { ...options, scheduler }),
  mutex: (body, options) => mutex.run(body, options),
  runner: (body) => runner.run(body),
  async permit(body) {
    const permit = await mutex.acquire();
    return body().finally(() => permit.release());
  },
};
const running = new Set();

/** Only the request that owns a stream may read it. */
async function readAlone(name, request) {
  if (running.has(name)) return 'overlapped';
  running.add(name);
  await sleep(20);
  running.delete(name);
  return request.text();
}

const routes = {
  checks: () => runChecks(taskloom, xstate),

  async context(id) {
    const { AsyncLocalStorage } = await import('node:async_hooks');
    const storage = new AsyncLocalStorage();
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    const read = () => Task.run(() => Task.delay(5).then(() => storage.getStore()), { scheduler });
    return (await Task.whenAll(['a', 'b'].map((value) => storage.run(value + id, read)))).join();
  },

  deadline: () =>
    Task.run(({ signal }) => Task.delay(Infinity, { signal }), { timeoutMs: 1000 }).catch(
      (error) => error.name,
    ),

  // The request ends while these still wait for a turn and a timer.
  abandon() {
    Task.yield();
    Task.run(() => Task.delay(60_000), { timeoutMs: 120_000 });
    return 'left';
  },

  limit: (name, request) => limits[name](() => readAlone(name, request)),
  rate: (_, request) => Task.run(() => request.text(), { scheduler: rate }),
  timeOut: (name) => limits[name](forever, { timeoutMs: 30 }).catch((error) => error.name),

  async room(_, request) {
    await bounded.whenReady();
    let attempts = 0;
    const flaky = () => sleep(5).then(() => (++attempts < 3 ? Promise.reject() : request.text()));
    return withRetry(flaky, { attempts: 3, scheduler: bounded });
  },

  retry(_, request) {
    let attempts = 0;
    const flaky = () => (++attempts < 3 ? Promise.reject(new Error()) : readAlone('', request));
    return withRetry(flaky, { attempts: 3, scheduler });
  },

  // The last request to arrive ends the bodies of all.
  async cleanUp(_, request) {
    let text;
    await Task.run(({ defer }) => {
      defer(async () => (text = await request.text()));
      return allFour.signalAndWait();
    });
    return text;
  },

  // The next request cancels this one's body. The one that is left is canceled by hand.
  async abort(_, request) {
    let text;
    const body = ({ signal }) => {
      signal.addEventListener('abort', () => (text = request.text()));
      return Task.delay(Infinity, { signal });
    };
    const run = switcher.run(body);
    setTimeout(() => run.cancel(), 200);
    await run.catch(() => undefined);
    return text;
  },

  // The request ends with one body in the limit, and one waiting for it.
  async leave(name) {
    for (const _ of [1, 2]) limits[name](() => sleep(60_000));
    await sleep(5);
    return 'left';
  },
};

export default {
  async fetch(request) {
    const [, route, id] = new URL(request.url).pathname.split('/');
    try {
      return new Response(await routes[route](id, request));
    } catch (error) {
      return new Response(error.stack);
    }
  },
};
