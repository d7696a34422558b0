import { identity } from 'rxjs';
import { Pipeline, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';
import { expect, it } from 'vitest';
import { thrownBy } from '../support/turns.js';
import { boom, counter, same, upTo } from './support.js';

const stage = { concurrency: 2 };
const slowFirst = async (n: number) => (await Task.delay(n === 0 ? 1000 : 1), n);
const mapped = (items, options = {}) => items.map(slowFirst, { ...stage, ...options });
const toArrays = (branches) => Task.whenAll(branches.map((branch) => branch.toArray()));

it.each([
  ['toArray', 130, (items) => mapped(items).toArray()],
  ['a later stage', 130, (items) => mapped(items).map(same).batch({ size: 3 }).toArray()],
  ['merge', 130, (items) => Pipeline.merge(mapped(items)).toArray()],
  ['branches that all collect', 130, (items) => toArrays(mapped(items).broadcast(2))],
  ['a key', 130, (items) => mapped(items, { key: same }).toArray()],
  ['flatMap', 130, (items) => items.flatMap(async (n) => [await slowFirst(n)], stage).toArray()],
  [
    'an inner pipeline',
    130,
    (items) =>
      Pipeline.from([items])
        .flatMap((each) => mapped(each))
        .toArray(),
  ],
  ['a capacity', 5, (items) => mapped(items, { capacity: 3 }).toArray()],
  ['take', 4, (items) => mapped(items).take(200).toArray()],
  ['pipe', 4, (items) => mapped(items).pipe(identity).toArray()],
  ['forEach', 4, (items) => mapped(items).forEach(same)],
  ['reduce', 4, (items) => mapped(items).reduce(same, 0)],
  [
    'for await',
    4,
    async (items) => {
      for await (const _ of mapped(items));
    },
  ],
  [
    'a branch that does not collect',
    4,
    (items) => {
      const [first, second] = mapped(items).broadcast(2);
      return Task.whenAll([first.toArray(), second.forEach(same)]);
    },
  ],
])('with %s, a stage reads %i items while its first is slow', (_, taken, consume) =>
  withVirtualTime(async (clock) => {
    const source = counter(300);
    const done = consume(Pipeline.from(source));
    await clock.advance(999);
    expect(source.taken).toBe(taken);
    await done;
  }),
);

it('keeps the order of what it collects', () =>
  withVirtualTime(async () => {
    expect(await mapped(Pipeline.from(upTo(300))).toArray()).toEqual(upTo(300));
  }));

it('reads the generators behind a slow one further ahead', () =>
  withVirtualTime(async (clock) => {
    const values = Pipeline.from([1000, 1000]).flatMap(async function* (ms) {
      for (const n of upTo(10)) yield await Task.delay(ms / 10).then(() => n);
    }, stage);
    expect([await values.toArray(), clock.now()]).toEqual([[...upTo(10), ...upTo(10)], 1000]);
  }));

it.each([
  ['a slow next stage', (items) => items.map(same, stage).map(slowFirst), 5],
  [
    'items that back off',
    (items) =>
      items.map(() => Promise.reject(boom), {
        ...stage,
        retry: { attempts: 2, backoff: { initialMs: 1000 } },
      }),
    4,
  ],
])('does not run further ahead of %s', (_, build, taken) =>
  withVirtualTime(async (clock) => {
    const source = counter();
    const task = build(Pipeline.from(source)).toArray();
    await clock.advance(999);
    expect(source.taken).toBe(taken);
    task.cancel();
    await thrownBy(task);
  }),
);
