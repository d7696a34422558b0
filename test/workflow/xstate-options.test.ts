import { lastValueFrom, toArray } from 'rxjs';
import { MemoryStore, runWorkflow, WorkflowNotFoundError } from 'taskloom';
import { describe, expect, it, vi } from 'vitest';
import { createMachine, emit, log, sendTo } from 'xstate';
import { takeUnobserved } from '../support/faults.js';
import { thrownBy } from '../support/turns.js';
import { reaches, recordIn, stop, TestStore } from './support.js';

const child = createMachine({
  id: 'child',
  on: {
    ping: { actions: [log('pinged'), sendTo(({ system }) => system.get('top'), { type: 'pong' })] },
  },
});
const machine = createMachine({
  id: 'parent',
  invoke: { id: 'kid', src: child },
  initial: 'open',
  states: {
    open: { on: { ping: { actions: sendTo('kid', { type: 'ping' }) }, pong: 'closed' } },
    closed: { type: 'final' },
  },
});

describe.each(['started', 'resumed'])('in a workflow that has %s', (how) => {
  async function pinged(options) {
    const stored = { id: 'a', store: new MemoryStore() };
    if (how === 'resumed') {
      await using first = runWorkflow(machine, stored);
      await reaches(first, 'open');
    }
    const workflow = runWorkflow(machine, { ...stored, systemId: 'top', logger() {}, ...options });
    await workflow.send({ type: 'ping' });
    await workflow.task;
  }

  it('a child finds the root by its systemId, and logs to the logger', async () => {
    const logger = vi.fn();
    await pinged({ logger });
    expect(logger.mock.calls).toEqual([['pinged']]);
  });

  it('an inspector that throws is reported, and the machine goes on', async () => {
    const error = new Error('broken inspector');
    await pinged({
      inspect(seen) {
        if (seen.type === '@xstate.snapshot' && seen.event.type === 'pong') throw error;
      },
    });
    expect(await takeUnobserved()).toEqual([error]);
  });

  it.each(['function', 'observer'])(
    'an inspecting %s hears of each actor and event',
    async (kind) => {
      const machines: string[] = [];
      const events: string[] = [];
      const next = (seen) => {
        if (seen.type === '@xstate.actor') machines.push(seen.actorRef.logic.id);
        if (seen.type === '@xstate.event') events.push(seen.event.type);
      };
      await pinged({ inspect: kind === 'function' ? next : { next } });
      expect(machines).toEqual(['parent', 'child']);
      expect(events).toEqual(['xstate.init', 'xstate.init', 'ping', 'ping', 'pong']);
    },
  );
});

describe('emitted$', () => {
  const emitting = createMachine({
    id: 'emitting',
    entry: emit({ type: 'opened' }),
    on: { pay: { actions: emit({ type: 'paid' }) } },
  });

  it('gives an event only once it is saved, and not again after a resume', async () => {
    const store = new TestStore();
    const held = store.holdNextSave();
    const saving = vi.spyOn(store, 'beforeSave');
    const first = runWorkflow(emitting, { id: 'a', store });
    const seen: string[] = [];
    first.emitted$.subscribe(({ type }) => seen.push(type));
    await vi.waitFor(() => expect(saving).toHaveBeenCalled());
    expect(seen).toEqual([]);
    held.open();
    await first.send({ type: 'pay' });
    expect(seen).toEqual(['opened', 'paid']);
    await stop(first);

    const second = runWorkflow(emitting, { id: 'a', store });
    const later = lastValueFrom(second.emitted$.pipe(toArray()));
    await second.send({ type: 'pay' });
    await stop(second);
    expect(await later).toEqual([{ type: 'paid' }]);
  });

  it('gives nothing of a transition whose save fails', async () => {
    const store = new TestStore();
    store.beforeSave = () => Promise.reject(new Error('disk full'));
    const workflow = runWorkflow(emitting, { id: 'a', store });
    expect(await lastValueFrom(workflow.emitted$.pipe(toArray()))).toEqual([]);
    await expect(workflow.task).rejects.toThrow('disk full');
  });
});

describe("resume: 'only'", () => {
  it('faults for an unknown id, with its sends, and stores nothing', async () => {
    const store = new MemoryStore();
    const workflow = runWorkflow(machine, { id: 'a', store, resume: 'only' });
    const sent = thrownBy(workflow.send({ type: 'pong' }));
    expect(await thrownBy(workflow.task)).toBeInstanceOf(WorkflowNotFoundError);
    expect(await sent).toMatchObject({ name: 'WorkflowNotFoundError', id: 'a' });
    expect(await recordIn(store, 'a')).toBeUndefined();
  });

  it('resumes a known id', async () => {
    const store = new MemoryStore();
    const first = runWorkflow(machine, { id: 'a', store });
    await reaches(first, 'open');
    await stop(first);
    const second = runWorkflow(machine, { id: 'a', store, resume: 'only' });
    await second.send({ type: 'pong' });
    await second.task;
    expect(await recordIn(store, 'a')).toContain('ranToCompletion');
  });

  it('needs a store', () => {
    expect(() => runWorkflow(machine, { resume: 'only' })).toThrow(/Pass \{ id, store \}/);
  });
});
