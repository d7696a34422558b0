import { AsyncLocalStorage } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import { Supervisor, Task, TaskCanceledError, TaskTimeoutError } from 'taskloom';
import { describe, expect } from 'vitest';
import { takeUnobserved } from '../support/faults.js';
import { aborted, thrownBy } from '../support/turns.js';
import { workers, never, quiet, statusesOf, supervise, virtually } from './support.js';

describe('starting', () => {
  virtually('starts each child after the init of the one before', async (clock) => {
    const log = [];
    const child = (name) => ({
      name,
      init: () => Task.delay(100).then(() => `${name} is ready`),
      run: ({ signal, task }, result) => (
        log.push([task.name, result, clock.now()]),
        aborted(signal)
      ),
    });
    const starting = Supervisor.start({ children: [child('a'), child('b')] });
    expect(starting).toBeInstanceOf(Task);
    await using supervisor = await starting;
    expect(log).toEqual([
      ['a', 'a is ready', 100],
      ['b', 'b is ready', 200],
    ]);
    expect(supervisor.children()[0]).toEqual({
      name: 'a',
      kind: 'task',
      status: 'running',
      restart: 'permanent',
      restarts: 0,
      lastError: undefined,
    });
  });

  virtually('stops the earlier children and faults with the error of a failed init', async () => {
    const { worker, take } = workers();
    const error = new Error('no database');
    const failing = worker('c', { init: () => Promise.reject(error) });
    const nested = { name: 'nested', supervisor: { children: [worker('b'), failing] } };
    const children = [worker('a'), nested, worker('d')];
    expect(await thrownBy(Supervisor.start({ children }))).toBe(error);
    expect(take()).toEqual(['start a', 'start b', 'start c', 'stop b', 'stop a']);
  });

  virtually('stops what has started when the start is canceled or times out', async () => {
    const { worker, take } = workers();
    const slow = worker('b', { init: ({ signal }) => aborted(signal) });
    const children = [worker('a'), slow, worker('c')];
    expect(await thrownBy(Supervisor.start({ children, timeoutMs: 50 }))).toBeInstanceOf(
      TaskTimeoutError,
    );
    expect(take()).toEqual(['start a', 'start b', 'stop a']);

    const starting = Supervisor.start({ children });
    await quiet();
    starting.cancel('enough');
    expect(await thrownBy(starting)).toMatchObject({ name: 'TaskCanceledError', cause: 'enough' });
    expect(take()).toEqual(['start a', 'start b', 'stop a']);
  });

  virtually('starts nothing under a signal that has aborted', async () => {
    const { worker, take } = workers();
    const starting = Supervisor.start({ children: [worker('a')], signal: AbortSignal.abort() });
    expect(starting.status).toBe('canceled');
    await quiet();
    expect(take()).toEqual([]);
  });

  virtually(
    'finishes starting before it deals with a crash, and tells of it afterwards',
    async () => {
      const { worker, take } = workers();
      const error = new Error('at once');
      const hasty = {
        name: 'hasty',
        run() {
          throw error;
        },
      };
      const { supervisor, events } = await supervise({
        maxRestarts: 0,
        children: [hasty, worker('b', { init: () => Task.delay(100) })],
      });
      expect((await thrownBy(supervisor.completion)).errors).toEqual([error]);
      expect(take()).toEqual(['start b', 'stop b']);
      expect(events.map(({ type, name }) => `${type} ${name}`)).toEqual([
        'started hasty',
        'crashed hasty',
        'started b',
        'gaveUp hasty',
        'stopped b',
      ]);
    },
  );

  virtually('takes a child that is an instance of a class', async () => {
    class Greeter {
      name = 'greeter';
      #greeting = 'hello';
      receive(_state, who, { reply }) {
        reply(`${this.#greeting} ${who}`);
      }
    }
    await using supervisor = await Supervisor.start({ children: [new Greeter()] });
    expect(await supervisor.ref('greeter').ask('you')).toBe('hello you');
  });

  virtually("runs every run and message in its creator's async context", async () => {
    const storage = new AsyncLocalStorage();
    const receive = (seen, message, { reply }) => {
      if (message === 'crash') throw new Error('crash');
      reply([seen, storage.getStore()]);
    };
    const children = [{ name: 'actor', init: () => storage.getStore(), receive }];
    const { supervisor } = await storage.run('creator', () => supervise({ children }));
    const answer = await storage.run('sender', () => {
      supervisor.ref('actor').send('crash');
      return supervisor.ref('actor').ask('read');
    });
    expect(answer).toEqual(['creator', 'creator']);
    await supervisor.stop();
  });
});

describe('stopping', () => {
  virtually('stops in reverse, one at a time, however often it is asked', async (clock) => {
    const { worker, take } = workers();
    const children = ['a', 'b'].map((name) => worker(name, { onStop: () => Task.delay(100) }));
    const { supervisor } = await supervise({ children });
    take();
    const stops = [supervisor.stop(), supervisor.stop()];
    await clock.advance(50);
    expect(take()).toEqual(['stop b']);
    expect(statusesOf(supervisor)).toEqual({ a: 'running', b: 'stopping' });
    await Task.whenAll(stops);
    expect([take(), clock.now(), supervisor.completion.status]).toEqual([
      ['stop a'],
      200,
      'ranToCompletion',
    ]);
    expect(supervisor.children()).toEqual([]);
    expect(supervisor.stop().status).toBe('ranToCompletion');
  });

  virtually('is canceled by its signal, once its children have stopped', async () => {
    const { worker, take } = workers();
    const controller = new AbortController();
    const { supervisor } = await supervise({
      signal: controller.signal,
      children: [worker('a'), worker('b')],
    });
    controller.abort('bye');
    expect(await thrownBy(supervisor.completion)).toMatchObject({
      name: 'TaskCanceledError',
      cause: 'bye',
    });
    expect(take().slice(2)).toEqual(['stop b', 'stop a']);
  });

  virtually('lets go of its signal and completes events$', async () => {
    const { signal } = new AbortController();
    const nested = { name: 'nested', supervisor: { signal, children: [] } };
    const { supervisor } = await supervise({ signal, children: [nested] });
    const lastEvent = Task.from(supervisor.events$);
    await supervisor.stop();
    expect(await lastEvent).toEqual({ type: 'stopped', name: 'nested', path: [] });
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  virtually('goes on stopping after the wait for it has timed out', async () => {
    const { worker } = workers();
    const { supervisor } = await supervise({
      children: [worker('a', { onStop: () => Task.delay(100) })],
    });
    expect(await thrownBy(supervisor.stop({ timeoutMs: 10 }))).toBeInstanceOf(TaskTimeoutError);
    await supervisor.completion;
  });

  virtually('can be stopped by a subscriber, in the middle of a restart', async () => {
    const { worker, crash, take } = workers();
    const { supervisor } = await supervise({
      strategy: 'oneForAll',
      children: [worker('a'), worker('b')],
    });
    supervisor.events$.subscribe(
      ({ type, restarts }) => type === 'started' && restarts > 0 && supervisor.stop(),
    );
    take();
    crash('b');
    await supervisor.completion;
    expect(take()).toEqual(['stop a', 'start a', 'stop a']);
  });

  virtually('abandons a child after shutdownMs, names it, and stops the rest', async (clock) => {
    const { worker, take } = workers();
    const children = [
      worker('a'),
      worker('b', { onStop: never, shutdownMs: 70 }),
      worker('c', { onStop: never }),
    ];
    const { supervisor, eventsOf } = await supervise({ children });
    await supervisor.stop();
    expect([clock.now(), take().slice(3)]).toEqual([5070, ['stop c', 'stop b', 'stop a']]);
    expect(eventsOf('abandoned').map(({ error }) => error.message)).toEqual([
      'Child "c" was abandoned: it did not stop within 5000 ms.',
      'Child "b" was abandoned: it did not stop within 70 ms.',
    ]);
  });

  virtually('never runs a child whose init outlasted the stop', async () => {
    let runs = 0;
    const slow = { name: 'slow', shutdownMs: 10, init: () => Task.delay(100), run: () => runs++ };
    const { supervisor } = await supervise({ children: [] });
    const adding = supervisor.add(slow);
    await quiet();
    await supervisor.stop();
    await Task.delay(200);
    expect([runs, adding.status]).toEqual([0, 'canceled']);
  });
});

describe('faults that lead to no restart', () => {
  const [inStop, inTemporary] = [new Error('in stop'), new Error('in temporary')];
  async function playOut(listen: boolean) {
    const { worker, crash } = workers();
    const supervisor = await Supervisor.start({
      backoff: false,
      children: [
        worker('restarted'),
        worker('messy', { onStop: () => Promise.reject(inStop) }),
        worker('temporary', { restart: 'temporary' }),
        worker('stuck', { onStop: never }),
      ],
    });
    const heard = [];
    if (listen)
      supervisor.events$.subscribe((event) => 'error' in event && heard.push(event.error));
    crash('restarted', 'handled');
    crash('temporary', inTemporary);
    await quiet();
    await supervisor.stop();
    return heard;
  }

  virtually('go to events$', async () => {
    expect(await playOut(true)).toEqual([
      'handled',
      inTemporary,
      expect.any(TaskTimeoutError),
      inStop,
    ]);
  });

  virtually('go to the unobserved-fault report if nobody subscribes', async () => {
    await playOut(false);
    expect(await takeUnobserved()).toEqual([inTemporary, expect.any(TaskTimeoutError), inStop]);
  });

  virtually('are reported when an abandoned child throws later', async () => {
    const { worker } = workers();
    const onStop = () => Task.delay(100).then(() => Promise.reject(inStop));
    const { supervisor } = await supervise({ children: [worker('a', { onStop, shutdownMs: 10 })] });
    await supervisor.stop();
    await Task.delay(200);
    expect(await takeUnobserved()).toEqual([inStop]);
  });

  virtually('include giving up, if nobody looks at completion', async () => {
    const { worker, crash } = workers();
    const { supervisor } = await supervise({ maxRestarts: 0, children: [worker('a')] });
    crash('a', inStop);
    await quiet();
    await supervisor.stop();
    expect(await takeUnobserved()).toMatchObject([{ errors: [inStop] }]);
  });
});

describe("a child's own tasks", () => {
  virtually('crash it when one faults', async (clock) => {
    const error = new Error('heartbeat');
    const run = ({ spawn, signal }) => {
      spawn(() => Task.delay(10).then(() => Promise.reject(error)));
      return aborted(signal);
    };
    const { supervisor } = await supervise({ maxRestarts: 1, children: [{ name: 'a', run }] });
    expect((await thrownBy(supervisor.completion)).errors).toEqual([error]);
    expect(clock.now()).toBe(20);
  });

  virtually('are canceled and cleaned up before it restarts', async () => {
    const log = [];
    const [thrown, inCleanup] = [new Error('thrown'), new Error('in clean-up')];
    const run = async ({ spawn, defer }) => {
      log.push('run');
      defer(() => (log.push('defer'), Promise.reject(inCleanup)));
      spawn(({ signal }) =>
        aborted(signal)
          .then(() => Task.delay(5))
          .then(() => log.push('spawned')),
      );
      await Task.delay(10);
      throw thrown;
    };
    const { supervisor, eventsOf } = await supervise({
      maxRestarts: 1,
      children: [{ name: 'a', run }],
    });
    await thrownBy(supervisor.completion);
    expect(log).toEqual(['run', 'spawned', 'defer', 'run', 'spawned', 'defer']);
    expect(eventsOf('crashed')[0].error.errors).toEqual([thrown, inCleanup]);
  });

  virtually('hold up its restart for no longer than shutdownMs', async (clock) => {
    const error = new Error('thrown');
    const run = async ({ spawn }) => {
      spawn(never);
      await Task.delay(10);
      throw error;
    };
    const { supervisor, eventsOf } = await supervise({
      maxRestarts: 0,
      children: [{ name: 'a', run, shutdownMs: 30 }],
    });
    expect((await thrownBy(supervisor.completion)).errors).toEqual([error]);
    expect([clock.now(), eventsOf('abandoned').length]).toEqual([40, 1]);
  });

  virtually('crash it when a cancel that the supervisor did not ask for escapes', async () => {
    const children = [
      { name: 'escapes', restart: 'temporary', run: () => Task.fromCanceled() },
      {
        name: 'cancels itself',
        restart: 'temporary',
        run: ({ task, signal }) => (task.cancel(), signal.throwIfAborted()),
      },
    ];
    const { supervisor, eventsOf } = await supervise({ children });
    await quiet();
    expect(eventsOf('crashed').map(({ error }) => error)).toEqual([
      expect.any(TaskCanceledError),
      expect.any(TaskCanceledError),
    ]);
    await supervisor.stop();
  });
});
