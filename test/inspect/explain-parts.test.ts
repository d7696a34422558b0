// What `explain` and `dump` make of the waits in the rest of the library.
import {
  Channel,
  fromTask,
  MemoryStore,
  Mutex,
  Pipeline,
  runWorkflow,
  serveWorkflows,
  Supervisor,
  Task,
  withRetry,
  WorkflowClient,
  type TaskContext,
} from 'taskloom';
import { WorkerPool } from 'taskloom/node';
import { withVirtualTime } from 'taskloom/testing';
import { firstValueFrom } from 'rxjs';
import { describe, expect, it } from 'vitest';
import { createMachine } from 'xstate';
import { aborted, gate, idle } from '../support/turns.js';
import type * as handlers from './programs/handlers.js';
import { forever, gist, here, inspect } from './support.js';

const stuck = async () => await Task.create(() => {}, { name: 'cold' });
const ROOT = /Root cause: Task "cold"/;

describe('explain', () => {
  it("follows a pipeline into a stage's item", async () => {
    const { explain } = inspect();
    const task = Pipeline.from([1, 2], { name: 'import' }).map(stuck).toArray();
    await idle();
    expect(explain(task)).toMatch(/^Task "import".* stage "map"/);
    expect(explain(task)).toMatch(ROOT);
  });

  it('reaches the channel that starves a pipeline that a body reads', async () => {
    const { explain } = inspect();
    const task = Task.run(async () => {
      for await (const _item of Pipeline.from(new Channel(1, { name: 'jobs' })).map(String));
    });
    await idle();
    expect(explain(task)).toMatch(
      /awaits Task "pipeline".*Root cause: Task "pipeline".*channel "jobs".*empty/s,
    );
  });

  it('finds a deadlock through a for await over a pipeline', async () => {
    const { explain } = inspect();
    const mutex = new Mutex();
    const task = mutex.run(async () => {
      for await (const _item of Pipeline.from([1]).map(() => mutex.run(() => 1)));
    });
    await idle();
    expect(explain(task)).toContain('Root cause: a deadlock');
  });

  it('follows a break into the work that it waits for', async () => {
    const { explain } = inspect();
    const task = Task.run(async () => {
      const items = Pipeline.from([0, 1]).map((n) => n && forever(), { concurrency: 2 });
      for await (const _item of items) break;
    });
    await idle();
    expect(explain(task)).toMatch(/Root cause: Task "map".* is ignoring a cancel/);
  });

  it('does not blame a pipeline for a loop that is stuck in its own code', async () => {
    const { explain } = inspect();
    const read = async () => {
      for await (const _item of Pipeline.from([1, 2])) await forever();
    };
    const task = Task.run(read, { name: 'reader' });
    await idle();
    expect(explain(task)).toMatch(
      /Still going below it: Task "pipeline".*Root cause: Task "reader"/s,
    );
  });

  it('names a full channel', async () => {
    const { explain } = inspect();
    const channel = new Channel<number>(1, { name: 'jobs' });
    const task = Task.run(async () => {
      for (const item of [1, 2]) await channel.send(item);
    });
    await idle();
    expect(explain(task)).toMatch(/room in the channel "jobs".*full/);
  });

  it("names a retry's back-off, and then its attempt", () =>
    withVirtualTime(async (clock) => {
      const { explain } = inspect();
      let attempts = 0;
      const body = () => (attempts++ === 0 ? Promise.reject(new Error('busy')) : stuck());
      const [site, task] = [here(), withRetry(body, { attempts: 3, backoff: { initialMs: 500 } })];
      await clock.advance(1);
      expect(explain(task)).toMatch(/back-off of \d+ ms before attempt 2 of 3/);
      await clock.advance(1000);
      expect(explain(task)).toMatch(/attempt 2 of 3.*Root cause: Task "cold"/s);
      expect(explain(task).split(site)).toHaveLength(3);
    }));

  it('follows firstSuccess and pipe', async () => {
    const { explain } = inspect();
    const task = Task.firstSuccess([stuck]).pipe((values) => values);
    await idle();
    expect(explain(task)).toMatch(ROOT);
  });

  it('follows an ask into what receive awaits', async () => {
    const { explain } = inspect();
    const supervisor = await Supervisor.start({ children: [{ name: 'db', receive: stuck }] });
    const ask = supervisor.ref('db').ask('query');
    await idle();
    expect(gist(explain(ask)).slice(0, 3)).toEqual([
      expect.stringContaining('a reply from actor "db"'),
      'Task "db" awaits Task "cold".',
      'Task "cold" was never started.',
    ]);
  });

  it('names an actor whose receive waits for something else, and sees no deadlock', async () => {
    const { explain } = inspect();
    const supervisor = await Supervisor.start({ children: [{ name: 'db', receive: forever }] });
    const ask = supervisor.ref('db').ask('query');
    await idle();
    expect(gist(explain(ask)).slice(1)).toEqual([
      'Task "db" is running its body, waiting for something that is not a task.',
      expect.stringMatching(/^Root cause: Task "db"/),
    ]);
  });

  it('finds two actors that ask each other', async () => {
    const { explain } = inspect();
    const asks = (other: string) => async () => void (await supervisor.ref(other).ask('?'));
    const supervisor = await Supervisor.start({
      children: [
        { name: 'a', receive: asks('b') },
        { name: 'b', receive: asks('a') },
      ],
    });
    const ask = supervisor.ref('a').ask('?');
    await idle();
    expect(gist(explain(ask))).toContain(
      'Root cause: a deadlock. Task "a" and Task "b" wait for each other in a cycle.',
    );
  });

  it("names a workflow's state, and follows its step", async () => {
    const { explain } = inspect();
    const { task, send } = runWorkflow(
      createMachine({
        initial: 'approval',
        states: { approval: { on: { approve: 'pay' } }, pay: { invoke: { src: fromTask(stuck) } } },
      }),
    );
    await idle();
    expect(explain(task)).toContain('an event, in state "approval"');
    await send({ type: 'approve' });
    await idle();
    expect(explain(task)).toMatch(/in state "pay".*Root cause: Task "cold"/s);
  });

  it("follows a host into a workflow's step", () =>
    withVirtualTime(async (clock) => {
      const { explain, snapshot } = inspect();
      const store = new MemoryStore();
      const src = fromTask(() => Task.delay(5000, { name: 'card network' }));
      const order = createMachine({ initial: 'pay', states: { pay: { invoke: { src } } } });
      const host = serveWorkflows({ order }, { store });
      await new WorkflowClient({ store }).start('order', { id: 'A-1' });
      await clock.advance(1000);
      expect(explain(host)).toMatch(/Task "order A-1".*Task "card network"/s);
      const { id } = snapshot().tasks.find(({ name }) => name === 'order A-1');
      expect(explain(id)).toMatch(/in state "pay".*Root cause: Task "card network"/s);
      host.cancel();
      await host;
    }));

  it('names the call that keeps a worker busy', async () => {
    const { explain } = inspect();
    const module = new URL('./programs/handlers.js', import.meta.url);
    await using pool = new WorkerPool<typeof handlers>(module, { size: 1 });
    const [first, second] = ['first', 'second'].map((name) =>
      pool.run('hold', undefined, { name }),
    );
    await firstValueFrom(first.progress$);
    expect(gist(explain(second)).slice(0, 2)).toEqual([
      expect.stringMatching(/^Task "second" is waiting for .*worker.*: Task "first"/),
      expect.stringMatching(/^Task "first" is waiting for .*thread/),
    ]);
    second.cancel();
    first.cancel();
  });
});

describe('a supervision tree', () => {
  it('is in the dump and the snapshot, with its restarts', async () => {
    const inspector = inspect();
    const crash = gate();
    let lives = 0;
    const run = ({ signal }: TaskContext) => (lives++ === 0 ? crash.promise : aborted(signal));
    const feeds = { backoff: false as const, withinMs: 1e6, children: [{ name: 'prices', run }] };
    const children = [{ name: 'feeds', supervisor: feeds }];
    const [site, starting] = [here(), Supervisor.start({ name: 'app', children })];
    await using _supervisor = await starting;
    crash.fail(new Error('hang up'));
    await idle();

    const lines = inspector.dump().split('\n');
    expect(lines.find((line) => line.includes('"prices"'))).toMatch(/^ {4,}Task "prices"/);
    expect(lines.find((line) => line.includes('"prices"'))).toContain(site);
    const prices = { name: 'prices', status: 'running', restarts: 1, lastError: 'Error: hang up' };
    expect(inspector.snapshot().supervisors).toMatchObject([
      { name: 'app', restarts: 0, children: [{ supervisor: { restarts: 1, children: [prices] } }] },
    ]);
  });
});
