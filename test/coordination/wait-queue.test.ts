import fc from 'fast-check';
import { expect, it } from 'vitest';
import { TaskDriver, WaitQueue } from '../../src/core/index.js';

const step = fc.oneof(
  fc.record({ add: fc.constantFrom(0, 0, 1, 2, -1) }),
  fc.record({ cancel: fc.nat() }),
  fc.record({ serve: fc.nat(3) }),
);

it('serves by priority and then by arrival, and never one that has given up', () =>
  fc.assert(
    fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const waiting = [];
      const served = [];
      let places = 0;
      const queue = new WaitQueue({
        describe: () => ({ text: 'a place' }),
        tryServe: ({ driver }) => places-- > 0 && served.push(driver) > 0 && driver.trySucceed(1),
      });
      for (const { add, cancel, serve } of steps) {
        if (add !== undefined) {
          const driver = TaskDriver.forWait({});
          queue.add(driver, undefined, add);
          waiting.push({ driver, priority: add });
          waiting.sort((a, b) => b.priority - a.priority);
        } else if (cancel !== undefined) {
          waiting.splice(cancel % waiting.length, 1)[0]?.driver.task.cancel();
        } else {
          places = serve;
          queue.serve();
          const expected = waiting.splice(0, serve).map(({ driver }) => driver.task.id);
          expect(served.splice(0).map(({ task }) => task.id)).toEqual(expected);
        }
        expect(queue.size).toBe(waiting.length);
      }
    }),
    { seed: 1, numRuns: 200 },
  ));
