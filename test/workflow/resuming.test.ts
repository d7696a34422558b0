import fc from 'fast-check';
import { lastValueFrom, NEVER, concat, of } from 'rxjs';
import { fromTask, MemoryStore, runWorkflow, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import {
  assign,
  cancel,
  createActor,
  createMachine,
  fromCallback,
  fromObservable,
  fromTransition,
  raise,
  sendParent,
  sendTo,
  setup,
  spawnChild,
  stopChild,
  toPromise,
} from 'xstate';
import { idle, thrownBy } from '../support/turns.js';
import { reaches, recordIn, stop, storeWith, TestStore } from './support.js';

const DAY_MS = 86_400_000;

function runner(machine, input?) {
  const store = new MemoryStore();
  return Object.assign(() => runWorkflow(machine, { id: 'a', store, input }), { store });
}

/** Runs the workflow until it is idle, with these events, and then cancels it. */
async function visit(run, ...events) {
  const workflow = run();
  for (const event of events) await workflow.send(event);
  await idle();
  await stop(workflow);
  return lastValueFrom<never>(workflow.snapshot$);
}

const count = assign({ count: ({ context }) => context.count + 1 });

describe('a timer', () => {
  function waiting(after, onFire) {
    return setup({
      delays: { named: 10_000, computed: ({ context }) => context.seconds * 1000 },
    }).createMachine({
      context: { seconds: 10 },
      initial: 'waiting',
      states: {
        waiting: { after: { [after]: { target: 'late', actions: onFire } }, on: { ok: 'early' } },
        late: {},
        early: {},
      },
    });
  }

  it.each([
    [10_000, 7000, 10_000],
    [10_000, 20_000, 20_000],
    ['named', 7000, 10_000],
    ['computed', 7000, 10_000],
    [30 * DAY_MS, 7000, 30 * DAY_MS],
  ])('of %s, saved at 4 s and restored at %d ms, fires once, at %d ms', (after, restoreAt, dueAt) =>
    withVirtualTime(async (clock) => {
      const fired = [];
      const run = runner(waiting(after, () => fired.push(clock.now())));
      const first = run();
      await clock.advance(4000);
      await stop(first);
      await clock.advance(restoreAt - 4000);
      for (let i = 0; i < 2; i++) {
        await using _again = run();
        await clock.advance(40 * DAY_MS);
      }
      expect(fired).toEqual([dueAt]);
    }),
  );

  it('beyond 24.8 days fires on its day on the real clock too', async () => {
    vi.useFakeTimers();
    try {
      const fired = vi.fn();
      await using workflow = runWorkflow(waiting(30 * DAY_MS, fired));
      await reaches(workflow, 'waiting');
      await vi.advanceTimersByTimeAsync(30 * DAY_MS - 1);
      expect(fired).not.toHaveBeenCalled();
      await vi.advanceTimersByTimeAsync(1);
      expect(fired).toHaveBeenCalledTimes(1);
    } finally {
      vi.useRealTimers();
    }
  });

  it('of Infinity never fires', async () => {
    const run = runner(waiting(Infinity, vi.fn()));
    await visit(run);
    expect((await visit(run)).value).toBe('waiting');
  });

  it('that is overdue goes ahead of an event sent on resuming', () =>
    withVirtualTime(async (clock) => {
      const run = runner(waiting(10_000, vi.fn()));
      const first = run();
      await clock.advance(1);
      await stop(first);
      await clock.advance(20_000);
      expect((await visit(run, { type: 'ok' })).value).toBe('late');
    }));

  it('that comes due between a cancel and the last save is kept for the next run', () =>
    withVirtualTime(async (clock) => {
      const fired = vi.fn();
      const options = { id: 'a', store: new TestStore() };
      const held = options.store.holdNextSave();
      const first = runWorkflow(waiting(10, fired), options);
      await clock.advance(1);
      first.task.cancel();
      await clock.advance(20);
      held.open();
      await stop(first);
      expect(fired).not.toHaveBeenCalled();
      await using again = runWorkflow(waiting(10, fired), options);
      await reaches(again, 'late');
    }));

  it('from raise or sendTo keeps its event, its target, its order and its id', () =>
    withVirtualTime(async (clock) => {
      const heard = [];
      const hear = (who) => ({ '*': { actions: ({ event }) => heard.push([who, event]) } });
      const machine = setup({
        actors: { child: createMachine({ on: hear('child') }) },
      }).createMachine({
        invoke: { id: 'child', src: 'child' },
        entry: [
          raise({ type: 'third' }, { delay: 300 }),
          sendTo('child', { type: 'first', at: new Date(5) }, { delay: 100 }),
          raise({ type: 'second' }, { delay: 100, id: 'two' }),
          raise({ type: 'never' }, { delay: 200, id: 'unwanted' }),
        ],
        on: {
          second: { actions: [hear('root')['*'].actions, cancel('unwanted')] },
          ...hear('root'),
        },
      });
      const run = runner(machine);
      const first = run();
      await clock.advance(50);
      await stop(first);
      await clock.advance(1000);
      await visit(run);
      expect(heard).toEqual([
        ['child', { type: 'first', at: new Date(5) }],
        ['root', { type: 'second' }],
        ['root', { type: 'third' }],
      ]);
    }));
});

describe('a resumed machine', () => {
  it('has its parallel, nested and history states, and runs no entry action again', async () => {
    const entry = vi.fn();
    const run = runner(
      createMachine({
        id: 'desk.v2',
        type: 'parallel',
        entry,
        states: {
          light: { initial: 'off', states: { off: { on: { flip: 'on' } }, on: {} } },
          form: {
            initial: 'open',
            states: {
              open: {
                initial: 'page',
                on: { pause: 'paused' },
                states: {
                  page: { initial: 'one', states: { one: { on: { next: 'two' } }, two: {} } },
                  back: { type: 'history', history: 'deep' },
                },
              },
              paused: { on: { resume: 'open.back' } },
            },
          },
        },
      }),
    );
    await visit(run, { type: 'next' }, { type: 'pause' });
    await visit(run, { type: 'flip' });
    const { value } = await visit(run, { type: 'resume' });
    expect(value).toEqual({ light: 'on', form: { open: { page: 'two' } } });
    expect(entry).toHaveBeenCalledTimes(1);
  });

  it('has the same values in its context', async () => {
    const loop = { name: 'loop', self: undefined };
    loop.self = loop;
    const input = {
      nothing: undefined,
      at: new Date(5),
      big: 2n ** 70n,
      map: new Map([[1, new Set([NaN])]]),
      bytes: new Uint8Array([1, 2]),
      buffer: Buffer.from('hi'),
      error: Object.assign(new RangeError('far'), { code: 7 }),
      lookalike: { xstate$$type: 1, id: 'x' },
      text: '\ud800',
      loop,
    };
    const run = runner(createMachine({ context: ({ input }) => input }), input);
    await visit(run);
    expect((await visit(run)).context).toStrictEqual(input);
    const record = await recordIn(run.store, 'a');
    expect(record.isWellFormed()).toBe(true);
    // A small Buffer is a view of a pool that holds other people's bytes.
    expect(record.length).toBeLessThan(6000);
  });

  it('answers through its children after three restores, and reruns no finished step', () =>
    withVirtualTime(async (clock) => {
      const runs = [];
      const step = (name) =>
        fromTask(async (input, { signal }) => {
          await Task.delay(100, { signal });
          runs.push(`${name} ${input} at ${clock.now()}`);
        });
      const input = ({ context }) => context.name;
      const worker = createMachine({
        context: ({ input }) => input,
        initial: 'a',
        states: {
          a: { invoke: { src: step('a'), input, onDone: 'rest' } },
          rest: { after: { 200: 'b' } },
          b: { invoke: { src: step('b'), input, onDone: 'ready' } },
          ready: {
            on: { ping: { actions: sendTo(({ context }) => context.boss, { type: 'pong' }) } },
          },
        },
      });
      const run = runner(
        setup({ actors: { worker } }).createMachine({
          context: ({ spawn, self }) => ({
            count: 0,
            workers: new Map([['x', spawn('worker', { input: { name: 'spawned', boss: self } })]]),
          }),
          invoke: {
            systemId: 'clerk',
            src: 'worker',
            input: ({ self }) => ({ name: 'invoked', boss: self }),
          },
          on: {
            ping: {
              actions: [
                sendTo(({ context }) => context.workers.get('x'), { type: 'ping' }),
                sendTo(({ system }) => system.get('clerk'), { type: 'ping' }),
              ],
            },
            pong: { actions: count },
          },
        }),
      );
      for (const ms of [150, 200, 150]) {
        await using _workflow = run();
        await clock.advance(ms);
      }
      expect((await visit(run, { type: 'ping' })).context.count).toBe(2);
      expect(runs.sort()).toEqual([
        'a invoked at 100',
        'a spawned at 100',
        'b invoked at 450',
        'b spawned at 450',
      ]);
    }));

  it('keeps children that were spawned without an id, or by value', async () => {
    const echo = createMachine({
      invoke: { src: fromCallback(({ sendBack }) => sendBack({ type: 'up' })) },
      on: { up: { actions: sendParent({ type: 'hello' }) } },
    });
    const run = runner(
      setup({ actors: { echo } }).createMachine({
        context: { count: 0 },
        entry: [spawnChild('echo'), spawnChild('echo'), spawnChild(echo)],
        on: { hello: { actions: count } },
      }),
    );
    expect((await visit(run)).context.count).toBe(3);
    expect((await visit(run)).context.count).toBe(6);
  });

  it('gives a new child an id that no restored child has', async () => {
    const tally = fromTransition((n) => n, 0);
    const machine = (firstId) =>
      setup({ actors: { tally } }).createMachine({
        context: {},
        entry: [0, 1, 2, 3, 4, 5, 6, 7].map((n) => spawnChild('tally', { id: `x:${firstId + n}` })),
        on: { add: { actions: assign(({ spawn }) => ({ latest: spawn('tally') })) } },
      });
    // Nine actors are made for each of two runs, so the next ids are those of the saved children.
    const nextId = Number(createActor(tally).id.slice('x:'.length)) + 1;
    const run = runner(machine(nextId + 18));
    await visit(run);
    expect(Object.keys((await visit(run, { type: 'add' })).children)).toHaveLength(9);
  });

  it('does not revive a child that has finished or was stopped, and can still read it', async () => {
    const job = vi.fn(() => 'made');
    const actors = { job: fromTask(job), tally: fromTransition((n) => n + 1, 0) };
    const run = runner(
      setup({ actors }).createMachine({
        context: ({ spawn }) => ({ job: spawn('job'), tally: spawn('tally', { id: 'tally' }) }),
        on: { drop: { actions: stopChild('tally') } },
      }),
    );
    await visit(run, { type: 'drop' });
    const { context } = await visit(run);
    expect(context.job.getSnapshot().output).toBe('made');
    expect(context.tally.getSnapshot().status).toBe('stopped');
    expect(job).toHaveBeenCalledTimes(1);
  });

  it('hears new snapshots of a child, and not the restored one again', async () => {
    const run = runner(
      createMachine({
        context: { count: 0 },
        invoke: {
          id: 'tally',
          src: fromTransition((n, { type }) => (type === 'add' ? n + 1 : n), 0),
          onSnapshot: { actions: count },
        },
        on: { poke: { actions: sendTo('tally', { type: 'add' }) } },
      }),
    );
    await visit(run);
    await visit(run, { type: 'poke' });
    const { context, children } = await visit(run, { type: 'poke' });
    expect([context.count, children.tally.getSnapshot().context]).toEqual([3, 2]);
  });

  it('passes on the fault of a restored child, and starts nothing below a machine that has ended', async () => {
    const error = new Error('cannot reconnect');
    const connect = vi
      .fn()
      .mockReturnValueOnce(undefined)
      .mockImplementation(() => {
        throw error;
      });
    const listen = vi.fn();
    const run = runner(
      setup({ actors: { listen: fromCallback(listen) } }).createMachine({
        // The second takes the first one's place among the children, so XState starts only that.
        entry: [spawnChild('listen'), spawnChild('listen')],
        invoke: { src: fromCallback(connect), onSnapshot: {} },
      }),
    );
    await visit(run);
    listen.mockClear();
    expect(await thrownBy(run().task)).toBe(error);
    expect(listen).toHaveBeenCalledTimes(1);
  });

  it('restarts other logic, and leaves it to make its own actors again', async () => {
    const subscribe = vi.fn(() => concat(of(1), NEVER));
    const ticker = createMachine({ entry: raise({ type: 'tick' }, { delay: DAY_MS }) });
    const byHand = vi.fn(({ self }) => void createActor(ticker, { parent: self }).start());
    const run = runner(
      createMachine({
        invoke: [{ src: fromObservable(subscribe) }, { src: fromCallback(byHand) }],
      }),
    );
    await visit(run);
    await visit(run);
    expect([subscribe.mock.calls.length, byHand.mock.calls.length]).toEqual([2, 2]);
  });

  it('ends as plain XState does, wherever it is interrupted', async () => {
    const note = (text) => assign({ notes: ({ context }) => [...context.notes, text] });
    const child = createMachine({
      initial: 'a',
      states: {
        a: { after: { 13: { target: 'b', actions: sendParent({ type: 'half' }, { delay: 4 }) } } },
        b: { after: { 17: 'c' } },
        c: { type: 'final' },
      },
    });
    const region = (first) => ({ initial: 'on', states: { on: first, off: { type: 'final' } } });
    const machine = createMachine({
      type: 'parallel',
      context: { notes: [] },
      output: ({ context }) => context.notes,
      on: { half: { actions: note('half') } },
      states: {
        kid: region({ invoke: { src: child, onDone: { target: 'off', actions: note('kid') } } }),
        beat: region({
          after: {
            7: { target: 'on', reenter: true, actions: note('beat') },
          },
          always: { guard: ({ context }) => context.notes.length > 7, target: 'off' },
        }),
        step: region({
          invoke: { src: fromTask(() => 1), onDone: { target: 'off', actions: note('step') } },
        }),
      },
    });
    const expected = await withVirtualTime((clock) =>
      toPromise(createActor(machine, { clock }).start()),
    );
    const spans = fc.array(fc.integer({ min: 0, max: 12 }), { maxLength: 8 });
    const property = fc.asyncProperty(spans, (lengths) =>
      withVirtualTime(async (clock) => {
        const run = runner(machine);
        for (const ms of lengths) {
          await using _workflow = run();
          await clock.advance(ms);
        }
        expect(await run().task).toEqual(expected);
      }),
    );
    await fc.assert(property, { seed: 4, numRuns: 40 });
  });
});

describe('a finished id', () => {
  const finishing = (body, last = 'end') =>
    createMachine({
      initial: 'working',
      states: {
        working: { invoke: { src: fromTask(body), onDone: last } },
        [last]: { type: 'final' },
      },
      output: () => new Map([['at', new Date(5)]]),
    });

  it('gives its stored result and its last snapshot, and runs nothing', async () => {
    const body = vi.fn();
    const run = runner(finishing(body));
    const result = await run().task;
    const again = run();
    const sent = thrownBy(again.send({ type: 'late' }));
    expect(await again.task).toEqual(result);
    expect(await lastValueFrom(again.snapshot$)).toMatchObject({ status: 'done', value: 'end' });
    expect((await sent).message).toMatch(/has finished/);
    expect(body).toHaveBeenCalledTimes(1);
  });

  it('gives its result even after the machine has changed', async () => {
    const run = runner(finishing(vi.fn()));
    const result = await run().task;
    const store = await storeWith('a', await recordIn(run.store, 'a'));
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    await run().task;
    expect(warn).not.toHaveBeenCalled();
    expect(await runWorkflow(finishing(vi.fn(), 'over'), { id: 'a', store }).task).toEqual(result);
    expect(warn).toHaveBeenCalledExactlyOnceWith(
      expect.stringContaining('Give each machine an id'),
    );
    warn.mockRestore();
  });

  it('gives a copy of its fault, even one that holds what cannot be stored', async () => {
    const error = Object.assign(new RangeError('declined', { cause: new Error('bank') }), {
      code: 51,
      retry() {},
    });
    const body = vi.fn(() => Promise.reject(error));
    const run = runner(finishing(body));
    expect(await thrownBy(run().task)).toBe(error);
    const copy = await thrownBy(run().task);
    expect(copy).toBeInstanceOf(RangeError);
    expect(copy).toMatchObject({ code: 51, stack: error.stack, cause: { message: 'bank' } });
    expect(body).toHaveBeenCalledTimes(1);
  });
});
