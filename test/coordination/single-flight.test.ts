import { singleFlight, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { idle, thrownBy } from '../support/turns.js';

it('shares one run among concurrent callers, and runs again for a later one', async () => {
  let runs = 0;
  const load = singleFlight(async () => ++runs);
  expect(await Task.whenAll([load(), load(), load()])).toEqual([1, 1, 1]);
  expect(await load()).toBe(2);
});

it('gives a fault to all who shared the run, and does not cache it', async () => {
  const error = new Error('first');
  let runs = 0;
  const load = singleFlight(() => (++runs === 1 ? Promise.reject(error) : runs), {
    cacheMs: Infinity,
  });
  expect(await Promise.all([load(), load()].map(thrownBy))).toEqual([error, error]);
  expect([await load(), await load()]).toEqual([2, 2]);
});

it('reuses a result for cacheMs from the end of its run', () =>
  withVirtualTime(async (clock) => {
    const load = singleFlight(() => Task.delay(50).then(clock.now), { cacheMs: 100 });
    expect(await load()).toBe(50);
    await clock.advance(99);
    expect(await load()).toBe(50);
    await clock.advance(1);
    expect(await Task.whenAll([load(), load()])).toEqual([200, 200]);
  }));

it('keeps running when callers give up, for those who come later', () =>
  withVirtualTime(async (clock) => {
    const load = singleFlight(({ signal }) => Task.delay(50, { signal }).then(clock.now));
    load().cancel();
    expect((await thrownBy(load({ timeoutMs: 10 }))).name).toBe('TaskTimeoutError');
    expect(await load()).toBe(50);
  }));

it('starts nothing for a caller whose signal has aborted', async () => {
  const load = singleFlight(() => expect.unreachable());
  expect((await thrownBy(load({ signal: AbortSignal.abort('why') }))).cause).toBe('why');
});

it('cancels the run, and later ones, through its own signal', async () => {
  const controller = new AbortController();
  const load = singleFlight(({ signal }) => Task.delay(1e6, { signal }), {
    signal: controller.signal,
  });
  const call = load();
  await idle();
  controller.abort();
  expect([call.status, load().status]).toEqual(['canceled', 'canceled']);
});

it('reports a fault that no caller waited for', async () => {
  const error = new Error('abandoned');
  singleFlight(() => Promise.reject(error))().cancel();
  await idle();
  expect(await takeUnobserved()).toEqual([error]);
});
