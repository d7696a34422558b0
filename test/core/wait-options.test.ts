// Each call that waits in this process, with both of the options that end a wait.
import { lastValueFrom, NEVER } from 'rxjs';
import {
  AsyncEvent,
  Barrier,
  Channel,
  CountdownEvent,
  LimitedScheduler,
  Mutex,
  Pipeline,
  runWorkflow,
  Semaphore,
  singleFlight,
  Supervisor,
  Task,
  TaskCanceledError,
  TaskCompletionSource,
  TaskTimeoutError,
} from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { createMachine } from 'xstate';
import { thrownBy } from '../support/turns.js';

const name = 'mine';
const never = new TaskCompletionSource().task;
/** Outlasts the wait, and ignores its signal. */
const slow = () => Task.delay(100);
const waits = ({ signal }) => Task.delay(Infinity, { signal });
const slowToStop = { name: 'a', run: (context) => waits(context).finally(slow) };

function held(lock) {
  lock.tryAcquire();
  return lock;
}

function busyScheduler() {
  const scheduler = new LimitedScheduler({ concurrency: 1, maxQueued: 0 });
  Task.run(slow, { scheduler });
  return scheduler;
}

const supervised = (children, use) => async (options) => {
  await using supervisor = await Supervisor.start({ children });
  await use(supervisor, options);
};
const withActor = (use) =>
  supervised([{ name: 'a', mailbox: 1, receive: slow }], (supervisor, options) =>
    use(supervisor.ref('a'), options),
  );

function slowStore() {
  const claim = {
    record: undefined,
    save: async () => void (await slow()),
    release: async () => {},
  };
  return { claim: async () => claim };
}

function full(channel) {
  channel.trySend(0);
  return channel;
}

/** What is waited on has the name. */
const onNamed = {
  'Mutex.acquire': (options) => held(new Mutex({ name })).acquire(options),
  'Semaphore.acquire': (options) => held(new Semaphore(1, { name })).acquire(options),
  'Barrier.signalAndWait': (options) => new Barrier(2, { name }).signalAndWait(options),
  'CountdownEvent.wait': (options) => new CountdownEvent(1, { name }).wait(options),
  'Channel.receive': (options) => new Channel(1, { name }).receive(options),
  'Channel.send': (options) => full(new Channel(1, { name })).send(1, options),
};

/** The task itself has the name. */
const named = {
  'Pipeline.toArray': (options) => Pipeline.from(NEVER, { name }).toArray(options),
  'Pipeline.reduce': (options) => Pipeline.from(NEVER, { name }).reduce(() => 0, 0, options),
  runWorkflow: (options) => runWorkflow(createMachine({}), { ...options, name }).task,
  'Supervisor.fanOut': supervised([], (supervisor, options) =>
    supervisor.fanOut([1], (_, context) => waits(context), { ...options, name }),
  ),
};

const others = {
  'Channel.receiveAll': (options) => new Channel(1).receiveAll(options).next(),
  'task.wait': (options) => never.wait(options),
  'Task.whenEach': (options) => lastValueFrom(Task.whenEach([never], options)),
  'a singleFlight call': (options) => singleFlight(slow)(options),
  'LimitedScheduler.whenIdle': (options) => busyScheduler().whenIdle(options),
  'LimitedScheduler.whenReady': (options) => busyScheduler().whenReady(options),
  'AsyncEvent.emit': (options) => {
    const event = new AsyncEvent();
    event.on((_, context) => waits(context));
    return event.emit(1, options);
  },
  'Supervisor.start': (options) =>
    Supervisor.start({ ...options, children: [{ name: 'a', init: waits, run: waits }] }),
  'Supervisor.add': supervised([], (supervisor, options) =>
    supervisor.add({ name: 'a', init: slow, run: waits }, options),
  ),
  'Supervisor.remove': supervised([slowToStop], (supervisor, options) =>
    supervisor.remove('a', options),
  ),
  'Supervisor.stop': supervised([slowToStop], (supervisor, options) => supervisor.stop(options)),
  'ChildRef.ask': withActor((ref, options) => ref.ask(1, options)),
  'ChildRef.send': withActor(async (ref, options) => {
    for (;;) await ref.send(1, options);
  }),
  'workflow.send': async (options) => {
    const workflow = runWorkflow(createMachine({}), { id: 'a', store: slowStore() });
    await using _running = workflow.task;
    await workflow.send({ type: 'any' }, options);
  },
};

describe.each(Object.entries({ ...onNamed, ...named, ...others }))('%s gives up', (title, call) => {
  it('when its signal aborts', () =>
    withVirtualTime(async () => {
      const stop = new AbortController();
      const thrown = thrownBy(call({ signal: stop.signal }));
      await Task.delay(10);
      stop.abort();
      expect(await thrown).toBeInstanceOf(TaskCanceledError);
      await slow();
    }));

  it('after timeoutMs', () =>
    withVirtualTime(async () => {
      const error = await thrownBy(call({ timeoutMs: 10 }));
      expect(error.errors?.[0] ?? error).toBeInstanceOf(TaskTimeoutError);
      if (title in named) expect(error.message).toContain(name);
      await slow();
    }));
});

it.each(Object.entries(onNamed))('the inspector names what %s waits on', (_, call) => {
  using inspector = startInspector();
  const task = call({});
  expect(inspector.explain(task)).toContain(`"${name}"`);
  task.cancel();
});

it("the inspector's serve gives up when its signal aborts", async () => {
  using inspector = startInspector();
  const stop = new AbortController();
  const serving = inspector.serve({ signal: stop.signal });
  stop.abort();
  expect(await thrownBy(serving)).toBeInstanceOf(TaskCanceledError);
});

it("the inspector's serve gives up after timeoutMs", async () => {
  using inspector = startInspector();
  // A port opens sooner than any real timer fires.
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => void vi.useRealTimers());
  const serving = inspector.serve({ timeoutMs: 10 });
  vi.advanceTimersByTime(10);
  expect(await thrownBy(serving)).toBeInstanceOf(TaskTimeoutError);
});
