import fc from 'fast-check';
import { expect, test } from 'vitest';
import { byPriority, Heap, LinkedList, Ring, type Linked } from '../../src/containers/index.js';
import { heapBytes } from '../support/memory.js';

const steps = fc.array(fc.tuple(fc.nat(9), fc.nat(1000)), { maxLength: 200, size: 'max' });
const seeded = { seed: 1, numRuns: 50 };

test('a ring acts as an array does', () => {
  const property = fc.property(steps, (program) => {
    const ring = new Ring<number>();
    const model: number[] = [];
    for (const [action, value] of program) {
      if (action < 6 || model.length === 0) {
        ring.push(value);
        model.push(value);
      } else if (action < 9) expect(ring.shift()).toBe(model.shift());
      else ring.set(value % model.length, (model[value % model.length] = -value));
      expect(ring.size).toBe(model.length);
    }
    expect(ring.toArray()).toEqual(model);
  });
  fc.assert(property, seeded);
});

test('a ring can be used again after a large backlog, and after it is cleared', () => {
  const ring = new Ring<number>();
  const backlog = Array.from({ length: 10_000 }, (_, index) => index);
  for (const item of backlog) ring.push(item);
  expect(backlog.map(() => ring.shift())).toEqual(backlog);
  ring.push(1);
  expect(ring.toArray()).toEqual([1]);
  ring.clear();
  ring.push(2);
  expect(ring.toArray()).toEqual([2]);
});

test('any item can leave a linked list, and leaving twice does nothing', () => {
  interface Item extends Linked<Item> {
    id: number;
  }
  const property = fc.property(steps, (program) => {
    const list = new LinkedList<Item>();
    const all: Item[] = [];
    let model: Item[] = [];
    for (const [action, value] of program) {
      if (action < 5 || all.length === 0) {
        const item = { id: all.length, previous: undefined, next: undefined };
        for (const holder of [all, model, list]) holder.push(item);
      } else if (action < 7) expect(list.shift()?.id).toBe(model.shift()?.id);
      else {
        const item = all[value % all.length]!;
        expect(list.has(item)).toBe(model.includes(item));
        list.remove(item);
        model = model.filter((other) => other !== item);
      }
      expect(list.size).toBe(model.length);
    }
    expect(list.toArray().map(({ id }) => id)).toEqual(model.map(({ id }) => id));
  });
  fc.assert(property, seeded);
});

test('a heap keeps its order while items join, change rank and leave', () => {
  const property = fc.property(steps, (program) => {
    const all: { index: number; priority: number; arrival: number }[] = [];
    const heap = new Heap<(typeof all)[number]>(byPriority);
    const model = new Set<(typeof all)[number]>();
    for (const [action, value] of program) {
      if (action < 5 || all.length === 0) all.push({ index: -1, priority: 0, arrival: all.length });
      const item = all[action < 5 ? all.length - 1 : value % all.length]!;
      if (action < 7) {
        item.priority = value % 5;
        heap.place(item);
        model.add(item);
      } else {
        heap.remove(item);
        model.delete(item);
      }
      const sorted = [...model].sort((a, b) => b.priority - a.priority || a.arrival - b.arrival);
      expect(heap.first).toBe(sorted[0]);
      expect(heap.size).toBe(model.size);
      if (action === 9) expect(heap.toArray()).toEqual(sorted);
    }
  });
  fc.assert(property, seeded);
});

test('an emptied heap gives its memory back', async () => {
  const heap = new Heap<{ index: number }>(() => false);
  const before = await heapBytes();
  for (let count = 0; count < 500_000; count++) heap.place({ index: -1 });
  while (heap.first !== undefined) heap.remove(heap.first);
  expect((await heapBytes()) - before).toBeLessThan(1_000_000);
  expect(heap.size).toBe(0);
});
