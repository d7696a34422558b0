import { AsyncEvent, Barrier, Channel, Mutex, singleFlight, Task } from 'taskloom';
import { expect, it } from 'vitest';

const { proxy, revoke } = Proxy.revocable({}, {});
revoke();
const fail = () => {
  throw proxy;
};

it.each([
  ['Mutex.run', () => new Mutex().run(fail)],
  ['singleFlight', () => singleFlight(fail)()],
  ['a post-phase action', () => new Barrier(1, { postPhaseAction: fail }).signalAndWait()],
  ['a handler', (event = new AsyncEvent()) => (event.on(fail), event.emit())],
  ['receive', (channel = new Channel(1)) => (channel.close(proxy), channel.receive())],
  [
    'for await',
    (channel = new Channel(1)) =>
      Task.run(() => {
        const read = channel.receiveAll().next();
        channel.close(proxy);
        return read;
      }),
  ],
])('a revoked Proxy is the fault of %s, like any other error', async (_, start) => {
  const [task] = await Task.whenAllSettled([start()]);
  expect(task.errors.map((error) => error === proxy)).toEqual([true]);
});
