// What workerd cannot be made to do on demand. test/hosts runs the rest on the real thing.
import { AsyncLocalStorage } from 'node:async_hooks';
import { afterAll, expect, it, vi } from 'vitest';

interface Request {
  /** While this is set, the request's timers do not fire. */
  stalled?: Promise<void>;
}

const current = new AsyncLocalStorage<Request>();
const realSetTimeout = setTimeout;

class Socket {
  readonly #owner = current.getStore();

  constructor() {
    if (this.#owner === undefined) throw new Error('not in a request');
  }

  get readyState(): number {
    if (current.getStore() !== this.#owner) throw new Error('in another request');
    return 1;
  }
}

vi.stubGlobal(
  'WebSocketPair',
  class {
    0 = new Socket();
  },
);
vi.stubGlobal('setTimeout', (callback: () => void, ms: number) =>
  realSetTimeout(() => current.getStore()?.stalled?.then(callback) ?? callback(), ms),
);
vi.resetModules();
const { LimitedScheduler, Task } = await import('taskloom');
afterAll(() => void vi.unstubAllGlobals());

const pause = (ms: number) => new Promise((resolve) => realSetTimeout(resolve, ms));

it('frees the slot of a stalled request once, even if it goes on later', async () => {
  const scheduler = new LimitedScheduler({ concurrency: 1 });
  let goOn!: () => void;
  const stalled = new Promise<void>((resolve) => (goOn = resolve));
  const slow = current.run({ stalled }, () => Task.run(() => stalled, { scheduler }));

  await current.run({}, () =>
    Task.run(
      async () => {
        goOn();
        await pause(5);
        expect(scheduler.running).toBe(1);
      },
      { scheduler },
    ),
  );

  expect(slow.error).toMatchObject({ cause: { message: expect.stringContaining('has ended') } });
  expect(scheduler.running).toBe(0);
  // Lets both heartbeats run out.
  await pause(150);
});
