import { Task } from 'taskloom';
import { describe, expect } from 'vitest';
import { createMachine } from 'xstate';
import { aborted, thrownBy } from '../support/turns.js';
import { quiet, supervise, virtually } from './support.js';

const thrower = (error) => () => {
  throw error;
};

describe('a revoked Proxy', () => {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  const fail = thrower(proxy);
  const areProxies = (errors) => errors.map((error) => error === proxy);

  for (const child of [
    { name: 'run', run: fail },
    { name: 'receive', receive: fail },
    { name: 'a clean-up', run: ({ defer }) => defer(fail) },
    { name: 'an action', logic: createMachine({ on: { go: { actions: fail } } }) },
  ]) {
    virtually(`thrown by ${child.name} is a crash`, async () => {
      const { supervisor, eventsOf } = await supervise({ maxRestarts: 0, children: [child] });
      if (!child.run) supervisor.ref(child.name).trySend({ type: 'go' });
      await thrownBy(supervisor.completion);
      expect(areProxies(supervisor.completion.errors)).toEqual([true]);
      expect(areProxies(eventsOf('crashed').map(({ error }) => error))).toEqual([true]);
    });
  }

  virtually('thrown by init, by an item or during a stop reaches whoever listens', async () => {
    const run = ({ signal }) => aborted(signal).then(fail);
    const { supervisor, eventsOf } = await supervise({ children: [{ name: 'a', run }] });
    const tasks = await Task.whenAllSettled([
      supervisor.add({ name: 'b', init: fail, run }),
      supervisor.fanOut([1], fail, { maxRestarts: 1 }),
    ]);
    await supervisor.stop();
    expect(areProxies(tasks.flatMap(({ errors }) => errors))).toEqual([true, true]);
    expect(areProxies(eventsOf('crashed').map(({ error }) => error))).toEqual(Array(4).fill(true));
  });

  virtually('is a message like any other', async () => {
    const receive = (_, message, { reply }) => reply(message === proxy);
    const { supervisor } = await supervise({ children: [{ name: 'a', receive }] });
    supervisor.ref('a').send(proxy);
    expect(await supervisor.ref('a').ask(proxy)).toBe(true);
    await supervisor.stop();
  });
});

describe.each([
  ["axios's error", Object.assign(new Error('canceled'), { code: 'ERR_CANCELED' })],
  ['a wrapped AbortError', new Error('query', { cause: AbortSignal.abort().reason })],
  ['an aggregate of aborts', new AggregateError([AbortSignal.abort().reason])],
])('%s', (_, error) => {
  const untilStop = ({ signal }) => aborted(signal).then(thrower(error));

  virtually('is a clean stop of a task, an actor and an item', async () => {
    const { supervisor, eventsOf } = await supervise({
      children: [
        { name: 'task', run: untilStop },
        { name: 'actor', receive: (_state, _message, context) => untilStop(context) },
      ],
    });
    supervisor.ref('actor').send(1);
    const fanOut = supervisor.fanOut([1], (_item, context) => untilStop(context));
    await quiet();
    await supervisor.stop();
    expect([eventsOf('crashed'), eventsOf('stopped').length]).toEqual([[], 2]);
    expect(fanOut.status).toBe('canceled');
  });

  virtually("is no crash when the supervisor's own signal reaches a child first", async () => {
    const controller = new AbortController();
    const { supervisor, eventsOf } = await supervise({
      signal: controller.signal,
      children: [
        { name: 'early', run: () => untilStop(controller) },
        { name: 'slow', run: ({ signal }) => aborted(signal).then(() => Task.delay(10)) },
      ],
    });
    controller.abort();
    await thrownBy(supervisor.completion);
    expect([eventsOf('crashed'), eventsOf('stopped').length]).toEqual([[], 2]);
  });

  virtually('is a crash when nobody has asked for a stop', async () => {
    const children = [{ name: 'a', restart: 'temporary', run: thrower(error) }];
    const { supervisor, eventsOf } = await supervise({ children });
    await thrownBy(supervisor.fanOut([1], thrower(error), { maxRestarts: 1 }));
    expect(eventsOf('crashed').map((event) => event.error)).toEqual([error, error, error]);
    await supervisor.stop();
  });
});

virtually('a real error beside an abort is still a crash during a stop', async () => {
  const real = new Error('disk full');
  const run = ({ signal }) =>
    aborted(signal).then(() => Promise.reject(new AggregateError([signal.reason, real])));
  const { supervisor, eventsOf } = await supervise({ children: [{ name: 'a', run }] });
  await supervisor.stop();
  expect(eventsOf('crashed').map(({ error }) => error)).toEqual([real]);
});
