import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { TaskQueue } from '../../../src/schedulers/queue/task-queue.js';
import { times } from '../support.js';

/** The waiting tasks that would start, in order, with two slots for each key. */
function startable(waiting, running) {
  const keys = running.map(({ options }) => options.key);
  return waiting.filter(({ options: { key } }) => {
    keys.push(key);
    return key === undefined || keys.filter((each) => each === key).length <= 2;
  });
}

it('agrees with a sorted list, whatever is added, removed, started and ended', () => {
  const step = fc.record({
    kind: fc.constantFrom('add', 'add', 'add', 'remove', 'start', 'end'),
    priority: fc.constantFrom(undefined, undefined, 0, 1, -1),
    key: fc.constantFrom(undefined, undefined, 'a', 'b'),
    isOld: fc.boolean(),
    pick: fc.nat(),
  });
  const property = fc.property(fc.array(step, { maxLength: 200, size: 'max' }), (steps) => {
    const queue = new TaskQueue(2);
    const [waiting, running] = [[], []];
    const isFree = ({ options: { key } }) =>
      key === undefined || running.filter(({ options }) => options.key === key).length < 2;
    const takeFrom = (list, index) => list.splice(index % list.length, 1)[0];
    steps.forEach(({ kind, priority, key, isOld, pick }, index) => {
      if (kind === 'add') {
        const task = { id: isOld ? 1000 - index : 1000 + index, options: { priority, key } };
        queue.add(task);
        waiting.push(task);
        waiting.sort((a, b) => (b.options.priority ?? 0) - (a.options.priority ?? 0));
      } else if (kind === 'remove' && waiting.length > 0) {
        const task = takeFrom(waiting, pick);
        expect([queue.remove(task), queue.remove(task), queue.has(task)]).toEqual([
          true,
          false,
          false,
        ]);
      } else if (kind === 'start' && queue.next) {
        running.push(takeFrom(waiting, waiting.indexOf(queue.next)));
        queue.remove(running.at(-1));
        queue.countSlot(running.at(-1), 1);
      } else if (kind === 'end' && running.length > 0) queue.countSlot(takeFrom(running, pick), -1);
      expect(queue.peek(5)).toEqual(startable(waiting, running).slice(0, 5));
      expect(queue.firstFor(key)).toBe(waiting.find(({ options }) => options.key === key));
      expect(queue.next).toBe(waiting.find(isFree));
    });
    expect([queue.size, queue.toArray()]).toEqual([waiting.length, waiting]);
  });
  fc.assert(property, { seed: 2, numRuns: 200 });
});

describe('growth', () => {
  const OPERATIONS = 1000;

  /** The comparisons and id reads for each add, cancel and start, on a queue of `size` tasks. */
  function stepsPerOperation(size, optionsOf) {
    let steps = 0;
    class CountedTask {
      constructor(
        private readonly serial,
        readonly options,
      ) {}
      get id() {
        steps++;
        return this.serial;
      }
    }
    // Every move in a heap follows a comparison, and a priority that is an object counts those.
    const counted = (priority) => ({ valueOf: () => (steps++, priority) });
    const tasks = times(size + OPERATIONS, (n) => new CountedTask(n + 1, optionsOf(n, counted)));
    const queue = new TaskQueue(1);
    for (let n = 0; n < size; n++) queue.add(tasks[n]);
    const measure = (operation) => {
      steps = 0;
      times(OPERATIONS, operation);
      return steps / OPERATIONS;
    };
    const costs = {
      add: measure((n) => queue.add(tasks[size + n])),
      cancel: measure((n) => queue.remove(tasks[(n * 7919) % size])),
      start: measure(() => {
        const task = queue.next;
        queue.countSlot(task, 1);
        queue.remove(task);
      }),
    };
    expect(queue.size).toBe(size - OPERATIONS);
    return costs;
  }

  it('is constant to add and start a plain task, and logarithmic to cancel one, with a million queued', () => {
    const [small, large] = [10_000, 1_000_000].map((size) => stepsPerOperation(size, () => ({})));
    expect([large.add, large.start]).toEqual([small.add, small.start]);
    expect(large.cancel).toBeGreaterThan(0);
    expect(large.cancel).toBeLessThan(3 * Math.log2(1_000_000));
  });

  it('is logarithmic with a million priorities and 100,000 keys', () => {
    const costs = stepsPerOperation(1_000_000, (n, counted) => ({
      priority: counted((n * 48_271) % 1_000_003),
      key: n % 100_000,
    }));
    expect(Math.min(...Object.values(costs))).toBeGreaterThan(0);
    expect(Math.max(...Object.values(costs))).toBeLessThan(10 * Math.log2(1_000_000));
  });

  it('never looks through the tasks of a busy key', () => {
    const costs = stepsPerOperation(100_000, (n, counted) => ({
      priority: counted(-n),
      key: n < 90_000 ? 'busy' : n,
    }));
    expect(costs.start).toBeLessThan(10 * Math.log2(100_000));
  });
});
