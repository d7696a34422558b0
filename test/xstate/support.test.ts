import { afterEach, expect, it, vi } from 'vitest';
import * as xstate from 'xstate';

afterEach(() => void vi.doUnmock('xstate'));

const changing = (make, change) => ({
  [make]: (...args) => {
    const made = xstate[make](...args);
    change(made);
    return made;
  },
});

it.each([
  ['has no system._bookId', changing('createActor', ({ system }) => delete system._bookId)],
  [
    'differs in the id of an unnamed machine',
    { createMachine: (config, rest) => xstate.createMachine({ ...config, id: 'other' }, rest) },
  ],
  [
    'differs in the name of inline logic',
    changing('createMachine', ({ root, implementations }) => {
      for (const each of root.invoke)
        implementations.actors[(each.src = 'inline')] = root.config.invoke.src;
    }),
  ],
  [
    'fails a test machine (TypeError: gone)',
    {
      fromObservable: () => {
        throw new TypeError('gone');
      },
    },
  ],
  ['differs in spawnChild', changing('spawnChild', (action) => delete action.src)],
  [
    'differs in createEmptyActor',
    { createEmptyActor: () => xstate.createActor(xstate.createMachine({})) },
  ],
])('a workflow is refused before any claim, on an XState that %s', async (problem, changes) => {
  vi.resetModules();
  vi.doMock('xstate', () => ({ ...xstate, ...changes }));
  const { runWorkflow } = await import('../../src/workflow/run-workflow.js');
  const store = { claim: vi.fn() };
  expect(() => runWorkflow(xstate.createMachine({}), { id: 'a', store })).toThrow(
    `which ${problem}. Install xstate 5.14.0 or a later 5.x.`,
  );
  expect(store.claim).not.toHaveBeenCalled();
});
