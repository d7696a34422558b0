import { Supervisor, Task } from 'taskloom';
import { expect } from 'vitest';
import { waitOf as coreWaitOf } from '../../src/core/index.js';
import { inspectSupervisor } from '../../src/supervision/index.js';
import { counter, workers, never, quiet, supervise, virtually } from './support.js';

function waitOf(task) {
  const { text, tasks = [] } = coreWaitOf(task);
  return [text, ...tasks.map(({ name }) => name)];
}

virtually("shows the tree behind a supervisor's completion, and no other task", async (clock) => {
  const { worker, crash } = workers();
  const error = new Error('bad');
  const inner = { name: 'inner', supervisor: { strategy: 'oneForAll', children: [counter()] } };
  const { supervisor } = await supervise({
    name: 'app',
    backoff: { initialMs: 100 },
    children: [worker('a'), inner],
  });
  const stateNow = () => inspectSupervisor(supervisor.completion).state;
  expect(stateNow()).toBe('running');
  crash('a', error);
  await quiet();
  supervisor.ref('inner').ref('counter').send(1);
  expect(inspectSupervisor(supervisor.completion)).toMatchObject({
    name: 'app',
    strategy: 'oneForOne',
    state: 'restarting',
    restarts: 1,
    children: [
      { name: 'a', kind: 'task', status: 'restarting', lastError: error, task: undefined },
      {
        kind: 'supervisor',
        supervisor: {
          name: 'inner',
          strategy: 'oneForAll',
          children: [{ kind: 'actor', queued: 1, task: { name: 'counter' } }],
        },
      },
    ],
  });
  await clock.advance(100);
  expect(stateNow()).toBe('running');
  const stopping = supervisor.stop();
  expect(stateNow()).toBe('stopping');
  await stopping;
  expect([stateNow(), inspectSupervisor(stopping)]).toEqual(['stopped', undefined]);
});

virtually('says what each of its tasks is waiting for', async () => {
  const { worker } = workers();
  const slow = (name) => worker(name, { init: () => Task.delay(10), onStop: () => Task.delay(10) });
  const starting = Supervisor.start({ children: [counter('counter', { mailbox: 1 }), slow('a')] });
  await quiet();
  expect(waitOf(starting)).toEqual(['its child "a" to start', 'a']);
  const supervisor = await starting;
  supervisor.events$.subscribe();
  expect(waitOf(supervisor.completion)).toEqual([
    'a stop, while it supervises its children',
    'counter',
    'a',
  ]);

  const ref = supervisor.ref('counter');
  const [asking, sending] = [ref.ask('read'), ref.send(new Error('crash'))];
  expect(waitOf(asking)).toEqual(['a reply from actor "counter"', 'counter']);
  expect(waitOf(sending)).toEqual(['room in the mailbox of actor "counter"', 'counter']);
  await quiet();
  expect(waitOf(ref.ask('read'))).toEqual([
    'a reply from actor "counter", which is waiting to restart',
  ]);

  const adding = [supervisor.add(slow('b')), supervisor.add(slow('c'))];
  expect(adding.map(waitOf)).toEqual([
    ['child "b" to start', 'b'],
    ['child "c" to start', 'b'],
  ]);
  await Task.delay(200);

  const restarting = supervisor.fanOut([1], () => Promise.reject(new Error('no')), {
    maxRestarts: 1,
  });
  const stuck = supervisor.fanOut([1], never);
  await quiet();
  expect([restarting, stuck].map(waitOf)).toEqual([
    ['the back-off before an item is restarted'],
    ['its items', 'fanOut[0]'],
  ]);
  const stopping = supervisor.stop();
  expect(waitOf(stopping)).toEqual(['the supervisor to stop', 'supervisor']);
  expect(waitOf(supervisor.completion)).toEqual(['its fan-outs to stop', 'fanOut']);
  await Task.delay(5005);
  expect(waitOf(supervisor.completion)).toEqual(['its child "c" to stop', 'c']);
  await stopping;
});
