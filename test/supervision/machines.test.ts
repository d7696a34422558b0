import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { createMachine } from 'xstate';
import * as child from '../../src/supervision/tree/child-machine.js';
import * as supervisor from '../../src/supervision/tree/supervisor-machine.js';
import { takeUnobserved } from '../support/faults.js';
import { behaviourOf, type Scenario } from './scenarios.js';

const alone = (children: string, script: string, rest = {}) => ({ children, script, ...rest });
const group = (children: string, script: string, rest = {}) =>
  alone(children, script, { strategy: 'oneForAll', ...rest });
const slowly = { backoffMs: 100 };

const scenarios: Scenario[] = [
  alone('a b c', '15, cancel'),
  alone('a b', 'failInit b'),
  alone('a b', 'slowInit b, failInit b, 15, crash a'),
  alone('a', '50, failInit a, crash a'),
  alone('a', '50, crash a', { maxRestarts: 0 }),
  alone('a', '50, crash a, 50, stop', slowly),
  alone('a b:transient', '50, finish a, finish b, 50, remove b, 50, stop'),
  alone('a b', '50, crash a, 5, crash b', slowly),
  group('a:temporary b:temporary c:temporary d', '50, finish a, crash b, 5, crash d'),
  group('a:transient b', '50, finish a, 5, crash b, 100, crash b'),
  group('a b', 'slowInit b, 15, crash a, 6000, crash a'),
  group('a b', '50, failStop a, crash b'),
  group('a b', '50, failInit a, crash b'),
  group('a b', '50, failStop a, crash b', slowly),
  group('a b', '50, crash b', slowly),
  group('a b', '50, crash b', { backoffMs: 5 }),
  group('a b', '50, crash b, 5, cancel'),
  group('a b', '50, failStop a, crash b, 5, stop', slowly),
  group('a', '50, add b, 2, crash a, 100, add c, 50, crash a'),
  group('a', '50, slowInit b, add b, 2, crash a'),
  group('a', '50, add b, 2, stop'),
  group('a', '50, add b, 2, cancel'),
  alone('a b', '50, crash b, 200, crash b, 5, crash a', { ...slowly, strategy: 'restForOne' }),
];

const expected = new Map<Scenario, string[]>();

beforeAll(async () => {
  for (const scenario of scenarios) expected.set(scenario, await behaviourOf(scenario));
});

afterEach(() => void vi.restoreAllMocks());

async function someBehaviourChanges(): Promise<boolean> {
  for (const scenario of scenarios) {
    const seen = await behaviourOf(scenario);
    await takeUnobserved();
    if (seen.join() !== expected.get(scenario).join()) return true;
  }
  return false;
}

describe.each([
  ['childMachine', child],
  ['supervisorMachine', supervisor],
])('%s', (name, module) => {
  const { config } = module[name];
  const useStates = (states) =>
    vi.spyOn(module, name, 'get').mockReturnValue(createMachine({ ...config, states }));
  const transitions = Object.entries(config.states).flatMap(([state, { on = {} }]) =>
    Object.entries(on).flatMap(([event, choices]) =>
      [choices].flat().map((choice) => ({ state, event, choice, to: choice.target ?? choice })),
    ),
  );

  it('behaves the same when it is rebuilt whole', async () => {
    useStates(config.states);
    expect(await someBehaviourChanges()).toBe(false);
  });

  it.each(transitions)('needs $state to go to $to on $event', async ({ state, event, choice }) => {
    const { on } = config.states[state];
    const others = [on[event]].flat().filter((each) => each !== choice);
    useStates({ ...config.states, [state]: { on: { ...on, [event]: others } } });
    expect(await someBehaviourChanges()).toBe(true);
  });
});

it('holds a crash while an added child starts, and then restarts the group', async () => {
  expect(await behaviourOf(group('a', '50, add b, 2, crash a, 100, stop'))).toEqual([
    '0 init a',
    '10 a started',
    '10 start succeeded',
    '50 init b',
    '52 a crashed',
    '60 b started',
    '60 a restarting',
    '60 add b succeeded',
    '60 stop b',
    '70 b stopped',
    '70 init a',
    '80 a started',
    '80 init b',
    '90 b started',
    '152 stop b',
    '162 b stopped',
    '162 stop a',
    '172 a stopped',
    '172 completion succeeded',
    '172 stop succeeded',
  ]);
});
