import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { fromTask, MemoryStore, runWorkflow, WorkflowRecordError } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { describe, expect, it, vi } from 'vitest';
import { createMachine, fromTransition, setup, spawnChild } from 'xstate';
import { writeRecord } from '../../src/workflow/record.js';
import { thrownBy } from '../support/turns.js';
import { sampleMachine } from './sample-machine.js';
import { reaches, recordIn, stop, storeWith } from './support.js';

const sample = (name: string) =>
  readFileSync(join(import.meta.dirname, 'samples', `${name}.v1.json`), 'utf8');

async function expectRefusal(machine, record: string, reason: string | RegExp, message?: RegExp) {
  const store = await storeWith('a', record);
  const error = await thrownBy(runWorkflow(machine, { id: 'a', store }).task);
  expect(error).toBeInstanceOf(WorkflowRecordError);
  expect(error.reason).toMatch(reason);
  expect(error.message).toMatch(message ?? /^The record of workflow "a" .* left untouched/);
  expect(await recordIn(store, 'a')).toBe(record);
}

describe('a version 1 record', () => {
  const result = { placedAt: new Date(0), cents: 1250n, packed: true };

  async function open(name: string, pack = vi.fn()) {
    const store = await storeWith(name, sample(name));
    return runWorkflow(sampleMachine(pack), { id: name, store });
  }

  it('of a running workflow resumes, with its timer and its children', () =>
    withVirtualTime(async (clock) => {
      const pack = vi.fn();
      await clock.advance(7000);
      expect(await (await open('running', pack)).task).toEqual(result);
      expect(clock.now()).toBe(10_000);
      expect(pack.mock.calls.map(([input]) => input)).toEqual([{ sku: 'tea' }]);
    }));

  it('of a finished workflow gives its result', async () => {
    expect(await (await open('finished')).task).toEqual(result);
  });

  it('of a faulted workflow gives its error', async () => {
    const error = await thrownBy((await open('faulted')).task);
    expect(error).toBeInstanceOf(RangeError);
    expect(error).toMatchObject({ message: 'Out of tea.', sku: 'tea' });
  });
});

describe('a record that cannot be read is refused and left untouched', () => {
  const machine = sampleMachine(vi.fn());
  const record = JSON.parse(sample('running'));
  const { workflow } = record;

  it.each([
    ['empty', ''],
    ['cut short', sample('running').slice(0, -20)],
    ['null', 'null'],
    ['some other JSON', '{"version":1}'],
    ['without a version', JSON.stringify({ ...record, version: '1' })],
    ['without a body', JSON.stringify({ ...record, workflow: undefined })],
    ['off by one digit', sample('running').replace('1250', '1251')],
    ['without actors', writeRecord({ ...workflow, actors: [] })],
    ['with bad data', writeRecord({ ...workflow, actors: [{ ...workflow.actors[0], data: '[' }] })],
    ['finished without an outcome', writeRecord({ ...workflow, status: 'ranToCompletion' })],
  ])('when it is %s', (_, text) => expectRefusal(machine, text, 'damaged'));

  it('when any one character has changed', () => {
    const text = JSON.stringify(record);
    const places = fc.nat(text.length - 1);
    const property = fc.asyncProperty(places, fc.constantFrom(...'07x"{'), (at, character) => {
      fc.pre(text[at] !== character);
      const changed = text.slice(0, at) + character + text.slice(at + 1);
      return expectRefusal(machine, changed, /damaged|newer/);
    });
    return fc.assert(property, { seed: 4, numRuns: 200 });
  });

  it('when its format is newer', () => {
    const newer = JSON.stringify({ format: record.format, version: 2 });
    return expectRefusal(machine, newer, 'newer', /version 2.*Upgrade taskloom/);
  });
});

describe('a machine that has changed since the record was saved', () => {
  const step = fromTask((_, { signal }) => new Promise((end) => (signal.onabort = end)));
  const waiting = { invoke: { id: 'pay', src: 'step' }, after: { 60_000: 'end' } };
  const intro = { initial: 'hello', states: { hello: {}, back: { type: 'history' } } };

  function version({ id = 'order', actors = {}, ...states } = {}) {
    const tally = fromTransition((n) => n, 0);
    const all = { intro, waiting, end: { type: 'final' }, ...states };
    return setup({ actors: { step, tally, ...actors } }).createMachine({
      id,
      initial: 'intro',
      entry: spawnChild('tally', { id: 'count' }),
      on: { next: all.waiting ? '.waiting' : '.end', quit: '.end' },
      states: Object.fromEntries(Object.entries(all).filter(([, state]) => state)),
    });
  }

  async function savedBy(machine) {
    const store = new MemoryStore();
    const workflow = runWorkflow(machine, { id: 'a', store });
    await workflow.send({ type: 'next' });
    await stop(workflow);
    return recordIn(store, 'a');
  }

  it.each([
    ['its id', { id: 'refund' }, /belongs to the machine "order", not "refund"/],
    ['a lost state', { waiting: undefined }, /'waiting' does not exist/],
    ['a lost state that history remembers', { intro: {} }, /order\.intro\.hello/],
    ['a new substate', { waiting: { ...waiting, initial: 'a', states: { a: {} } } }, /waiting\.a/],
    ['a state that became final', { waiting: { type: 'final' } }, /no longer has/],
    ['another delay', { waiting: { ...waiting, after: { 5: 'end' } } }, /"after 60000 in order/],
    ['a new timer', { waiting: { ...waiting, after: { ...waiting.after, 5: 'end' } } }, /"after 5/],
    ['a lost step', { waiting: { after: waiting.after } }, /no longer has "invoke pay of step/],
    ['lost logic', { actors: { tally: undefined } }, /the child "count" needs the actor "tally"/],
    ['other logic', { actors: { tally: createMachine({}) } }, /"tally" was not a machine/],
  ])('does not fit, given %s', async (_, changes, message) =>
    expectRefusal(version(changes), await savedBy(version()), 'mismatch', message),
  );

  it('still fits if only transitions and inactive states differ', async () => {
    const store = await storeWith('a', await savedBy(version()));
    const changed = version({ waiting: { ...waiting, on: { audit: 'audit' } }, audit: {} });
    await using workflow = runWorkflow(changed, { id: 'a', store });
    await workflow.send({ type: 'audit' });
    expect((await reaches(workflow, () => true)).value).toBe('audit');
  });
});
