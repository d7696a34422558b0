import { AggregateTaskError, Supervisor, Task } from 'taskloom';
import { describe, expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';
import {
  counter,
  workers,
  expectCollected,
  never,
  quiet,
  statusesOf,
  supervise,
  virtually,
} from './support.js';

/** A child that crashes after each of `lifetimes` in turn, and then stays up. */
function flaky(clock, lifetimes: number[], name = 'flaky') {
  const starts: number[] = [];
  const run = async ({ signal }) => {
    const attempt = starts.push(clock.now());
    await Task.delay(lifetimes[attempt - 1] ?? Infinity, { signal });
    throw new Error(`crash ${attempt}`);
  };
  return { child: { name, run }, starts };
}

describe('the budget', () => {
  virtually('is 3 restarts by default, each after a longer back-off', async (clock) => {
    const { child, starts } = flaky(clock, [0, 0, 0, 0]);
    const supervisor = await Supervisor.start({ children: [child] });
    const error = await thrownBy(supervisor.completion);
    expect(starts).toEqual([0, 100, 300, 700]);
    expect(error).toBeInstanceOf(AggregateTaskError);
    expect(supervisor.completion.errors.map(({ message }) => message)).toEqual([
      'crash 1',
      'crash 2',
      'crash 3',
      'crash 4',
    ]);
    expect(error.failures.map(({ item }) => item)).toEqual(Array(4).fill('flaky'));
    expect(error.stack).toContain(
      'Supervisor "supervisor" gave up on "flaky", as maxRestarts is 3 within 5000 ms.',
    );
  });

  virtually('forgets restarts that have left the window', async (clock) => {
    const { child, starts } = flaky(clock, [101, 101, 101, 101, 100]);
    const { supervisor } = await supervise({ maxRestarts: 1, withinMs: 100, children: [child] });
    const { errors } = await thrownBy(supervisor.completion);
    expect(starts).toHaveLength(5);
    expect(errors.map(({ message }) => message)).toEqual(['crash 4', 'crash 5']);
  });

  virtually('does not count the time spent backing off', async (clock) => {
    const { child, starts } = flaky(clock, [1, 1, 1, 1]);
    const backoff = { initialMs: 1000, maxMs: 1500 };
    const { supervisor } = await supervise({ withinMs: 10, backoff, children: [child] });
    await thrownBy(supervisor.completion);
    expect(starts).toEqual([0, 1001, 2502, 4003]);
  });

  virtually('says why a permanent child that finishes is a cause', async () => {
    const { supervisor } = await supervise({ children: [{ name: 'once', run() {} }] });
    expect((await thrownBy(supervisor.completion)).cause.message).toMatch(
      /"once" finished, but it is permanent/,
    );
  });

  it('lets timers in and keeps no causes through endless restarts', async () => {
    const causes = [];
    const run = () => {
      const cause = new Error('again');
      causes.push(new WeakRef(cause));
      throw cause;
    };
    const children = [{ name: 'a', run }];
    await using supervisor = await Supervisor.start({
      maxRestarts: Infinity,
      backoff: false,
      children,
    });
    supervisor.events$.subscribe();
    while (causes.length < 300) await Task.delay(1);
    await supervisor.remove('a');
    await expectCollected(causes.slice(0, -1));
  });
});

describe('back-off', () => {
  virtually('begins anew after a run longer than withinMs', async (clock) => {
    const { child } = flaky(clock, [0, 0, 6000]);
    const { supervisor, eventsOf } = await supervise({ backoff: undefined, children: [child] });
    await clock.advance(60_000);
    expect(eventsOf('restarting').map(({ delayMs }) => delayMs)).toEqual([100, 200, 100]);
    expect(supervisor.children()[0]).toMatchObject({
      restarts: 3,
      lastError: { message: 'crash 3' },
    });
    await supervisor.stop();
  });

  virtually('of one child does not hold up another under oneForOne', async (clock) => {
    const [a, b] = [flaky(clock, [0], 'a'), flaky(clock, [10], 'b')];
    const { supervisor } = await supervise({
      backoff: { initialMs: 100 },
      children: [a.child, b.child],
    });
    await clock.advance(105);
    expect(statusesOf(supervisor)).toEqual({ a: 'running', b: 'restarting' });
    await clock.advance(100);
    expect([a.starts, b.starts]).toEqual([
      [0, 100],
      [0, 110],
    ]);
    await supervisor.stop();
  });

  virtually('stops a group at once, and starts it afterwards', async (clock) => {
    const { worker, crash, take } = workers();
    const children = ['a', 'b', 'c'].map((name) => worker(name));
    const { supervisor } = await supervise({
      strategy: 'oneForAll',
      backoff: { initialMs: 100 },
      children,
    });
    take();
    crash('b');
    await clock.advance(99);
    expect(take()).toEqual(['stop c', 'stop a']);
    await clock.advance(1);
    expect(take()).toEqual(['start a', 'start b', 'start c']);
    await supervisor.stop();
  });

  it('is cut short by stop, which frees its timer', async () => {
    const { worker, crash, take } = workers();
    const { supervisor } = await supervise({
      backoff: { initialMs: 3_600_000 },
      children: [worker('a')],
    });
    crash('a');
    await quiet();
    await supervisor.stop();
    expect(take()).toEqual(['start a']);
  });
});

describe('crashes that overlap', () => {
  virtually('cost one restart when one group covers them', async () => {
    const { worker, crash, take } = workers();
    const children = ['a', 'b', 'c'].map((name) => worker(name));
    const { supervisor, eventsOf } = await supervise({
      strategy: 'oneForAll',
      maxRestarts: 1,
      children,
    });
    take();
    crash('b');
    crash('a');
    await quiet();
    expect(take()).toEqual(['stop c', 'start a', 'start b', 'start c']);
    expect(eventsOf('crashed').map(({ name }) => name)).toEqual(['b', 'a']);
    await supervisor.stop();
  });

  virtually('widen a restForOne group that is still stopping', async (clock) => {
    const { worker, crash, take } = workers();
    const children = [
      worker('a'),
      worker('b'),
      worker('c'),
      worker('d', { onStop: () => Task.delay(50) }),
    ];
    const { supervisor } = await supervise({ strategy: 'restForOne', children });
    take();
    crash('c');
    await clock.advance(10);
    crash('a');
    await clock.advance(100);
    expect(take()).toEqual(['stop d', 'stop b', 'start a', 'start b', 'start c', 'start d']);
    await supervisor.stop();
  });

  virtually('wait for a group that is starting', async (clock) => {
    const { worker, crash, take } = workers();
    const children = [worker('a'), worker('b', { init: () => Task.delay(50) }), worker('c')];
    const { supervisor } = await supervise({ strategy: 'oneForAll', children });
    crash('a');
    await clock.advance(10);
    take();
    crash('a');
    await clock.advance(200);
    expect(take().filter((line) => line.endsWith('b') || line.endsWith('a'))).toEqual([
      'stop b',
      'start a',
      'start b',
    ]);
    expect(supervisor.children().map(({ restarts }) => restarts)).toEqual([2, 2, 2]);
    await supervisor.stop();
  });

  virtually('do not wait for ever on an init that needs the crashed child', async () => {
    let starts = 0;
    const init = ({ signal }) => {
      if (++starts === 1) return;
      if (starts === 2) ref.send(new Error('second'));
      return ref.ask('read', { signal });
    };
    const children = [counter(), workers().worker('client', { init })];
    const { supervisor } = await supervise({ strategy: 'restForOne', children });
    const ref = supervisor.ref('counter');
    ref.send(new Error('first'));
    await Task.delay(5001);
    expect(statusesOf(supervisor)).toEqual({ counter: 'running', client: 'running' });
    await supervisor.stop();
  });
});

describe('a nested supervisor', () => {
  virtually(
    'that gives up is a crash to its parent, and keeps its refs and their messages',
    async () => {
      const error = new Error('bad');
      const inner = { maxRestarts: 0, backoff: false, children: [counter()] };
      const { supervisor, events } = await supervise({
        children: [{ name: 'inner', restart: 'transient', supervisor: inner }],
      });
      const ref = supervisor.ref('inner').ref('counter');
      ref.send(error);
      ref.send(5);
      expect(await ref.ask('read')).toBe(5);
      expect(events).toContainEqual({ type: 'crashed', name: 'counter', path: ['inner'], error });
      expect(supervisor.children()[0]).toMatchObject({
        kind: 'supervisor',
        restarts: 1,
        lastError: { errors: [error] },
      });
      expect(statusesOf(supervisor.ref('inner'))).toEqual({ counter: 'running' });
      await supervisor.stop();
    },
  );

  virtually('that is not restarted faults the asks below it', async () => {
    const inner = { maxRestarts: 0, children: [counter()] };
    const { supervisor } = await supervise({
      children: [{ name: 'inner', restart: 'temporary', supervisor: inner }],
    });
    const ref = supervisor.ref('inner').ref('counter');
    ref.send(new Error('bad'));
    expect((await thrownBy(ref.ask('read'))).message).toMatch(/"counter" has stopped/);
    await supervisor.stop();
  });

  virtually('has as long to stop as its children need', async (clock) => {
    const { worker } = workers();
    const children = ['a', 'b'].map((name) => worker(name, { onStop: () => Task.delay(4000) }));
    const { supervisor, eventsOf } = await supervise({
      children: [{ name: 'inner', supervisor: { children } }],
    });
    await supervisor.stop();
    expect([clock.now(), eventsOf('abandoned')]).toEqual([8000, []]);
  });

  virtually('that is abandoned takes its children with it', async (clock) => {
    const { worker, crash, take } = workers();
    const children = [counter(), worker('a'), worker('b', { onStop: never })];
    const inner = { name: 'inner', shutdownMs: 10, supervisor: { children } };
    const { supervisor, eventsOf } = await supervise({
      strategy: 'oneForAll',
      children: [worker('top'), inner],
    });
    const ref = supervisor.ref('inner').ref('counter');
    await ref.send(1);
    take();
    crash('top');
    await clock.advance(10);
    expect(take()).toEqual(['stop b', 'stop a', 'start top', 'start a', 'start b']);
    expect(eventsOf('abandoned').map(({ name }) => name)).toEqual(['b', 'a', 'counter', 'inner']);
    await clock.advance(10_000);
    expect(await ref.ask('read')).toBe(0);
    await supervisor.stop();
  });

  virtually(
    'is removed by its own signal, and not started under one that has aborted',
    async () => {
      const { worker, take } = workers();
      const controller = new AbortController();
      const { supervisor } = await supervise({
        children: [
          { name: 'early', supervisor: { signal: AbortSignal.abort(), children: [worker('a')] } },
          { name: 'late', supervisor: { signal: controller.signal, children: [worker('b')] } },
        ],
      });
      controller.abort();
      await quiet();
      expect([take(), supervisor.children()]).toEqual([['start b', 'stop b'], []]);
      await supervisor.stop();
    },
  );
});
