import { identity, of } from 'rxjs';
import { Pipeline, Task } from 'taskloom';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { idle, thrownBy } from '../support/turns.js';
import { counter, same } from './support.js';

describe("forEach's signal", () => {
  it('cancels the whole pipeline, whatever onError says', async () => {
    const [source, controller, onError] = [counter(), new AbortController(), vi.fn()];
    const task = Pipeline.from(source).forEach(
      (_, { signal }) => Task.delay(Infinity, { signal }),
      {
        signal: controller.signal,
        onError,
      },
    );
    await idle();
    controller.abort('why');
    expect([(await thrownBy(task)).cause, task.status]).toEqual(['why', 'canceled']);
    expect([source.closed, onError.mock.calls]).toEqual([true, []]);
  });

  it('is checked', () => {
    expect(() => Pipeline.from([]).forEach(same, { signal: 1 })).toThrow(/signal/);
  });
});

describe('an option that nothing reads', () => {
  /** A warning is given once, so each test loads the library afresh. */
  async function warningsOf(use) {
    vi.resetModules();
    const { Pipeline } = await import('../../src/pipeline/index.js');
    const warn = vi.spyOn(console, 'warn').mockImplementation(() => undefined);
    onTestFinished(() => warn.mockRestore());
    await use(Pipeline);
    await use(Pipeline);
    return warn.mock.calls.flat();
  }

  it.each([
    [/ordered has no effect.*key/, (P) => P.from([1]).forEach(same, { ordered: true })],
    [/capacity has no effect.*concurrency/, (P) => P.from([1]).forEach(same, { capacity: 9 })],
    [/give that stage a capacity/, (P) => P.from([1], { capacity: 9 }).map(same).toArray()],
    [/overflow have no effect/, (P) => P.from([1], { overflow: 'dropOldest' }).forEach(same)],
    [/overflow have no effect/, (P) => P.from(P.from(of(1)), { capacity: 9 }).reduce(same, 0)],
    [
      /overflow have no effect/,
      (P) => P.merge(P.from([1]), P.from([2], { capacity: 9 })).toArray(),
    ],
  ])('warns once: %s', async (message, use) => {
    expect(await warningsOf(use)).toEqual([expect.stringMatching(message)]);
  });

  it('is not taken for one that is read', async () => {
    const buffer = { capacity: 9 };
    const warnings = await warningsOf((P) =>
      Promise.all([
        P.from(of(1), buffer).toArray(),
        P.from([1], buffer).map(same).pipe(identity).toArray(),
        P.from([1], buffer)
          .flatMap((n) => of(n))
          .toArray(),
        P.merge(P.from([1], buffer), P.from([2]))
          .pipe(identity)
          .toArray(),
        P.from([1]).forEach(same, { ...buffer, key: same }),
        P.from([1]).forEach(same, { ...buffer, retry: { attempts: 2 } }),
      ]),
    );
    expect(warnings).toEqual([]);
  });
});
