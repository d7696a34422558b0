import * as taskloom from 'taskloom';
import * as xstate from 'xstate';
import { runChecks } from './checks.cjs';

const { LimitedScheduler, Task } = taskloom;
const shared = new LimitedScheduler({ concurrency: 1, rate: { limit: 1, intervalMs: 20 } });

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

  // Only the request that owns a stream may read it.
  own(id, request) {
    const scheduler = new LimitedScheduler({ concurrency: 1 });
    Task.run(() => Task.delay(20), { scheduler });
    return Task.run(() => request.text(), { scheduler });
  },

  shared: (id, request) => Task.run(() => request.text(), { scheduler: shared }),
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
