import { Supervisor } from 'taskloom';
import { expect, it } from 'vitest';
import { counter, workers, quiet } from './support.js';

const run = () => {};
const endless = { children: [] };
endless.children.push({ name: 'loop', supervisor: endless });

const badOptions = [
  [{ children: undefined }, TypeError, 'children must be an array of children, but got undefined'],
  [{ strategy: 'one_for_one' }, TypeError, "strategy must be one of 'oneForOne'"],
  [{ maxRestarts: -1 }, RangeError, 'maxRestarts must be a whole number, 0 or more'],
  [{ maxRestarts: 1.5 }, RangeError, 'but got 1.5'],
  [{ withinMs: NaN }, RangeError, 'withinMs must be'],
  [{ within: 5 }, TypeError, 'Use withinMs.'],
  [{ token: AbortSignal.abort() }, TypeError, 'Use signal.'],
  [{ backoff: true }, TypeError, 'backoff must be false, or an object'],
  [{ backoff: { initialMs: -1 } }, RangeError, 'initialMs must be'],
  [{ children: [null] }, TypeError, 'children[0] must be an object'],
  [{ children: [{ run }] }, TypeError, 'children[0].name must be a string'],
  [{ children: [{ name: '', run }] }, RangeError, 'not empty'],
  [
    { children: [{ name: 'x' }] },
    TypeError,
    'child "x" must have exactly one of run, receive, logic and supervisor, but has none',
  ],
  [{ children: [{ name: 'x', run, receive: run }] }, TypeError, 'but has run and receive'],
  [{ children: [{ name: 'x', run: 1 }] }, TypeError, 'child "x": run must be a function'],
  [{ children: [{ name: 'x', run, mailbox: 1 }] }, TypeError, 'unknown option "mailbox"'],
  [{ children: [{ name: 'x', run, shutdown: 1 }] }, TypeError, 'Use shutdownMs.'],
  [{ children: [{ name: 'x', run, restart: 'always' }] }, TypeError, 'restart must be one of'],
  [{ children: [{ name: 'x', receive: run, mailbox: 0 }] }, RangeError, 'mailbox must be'],
  [{ children: [{ name: 'x', logic: {} }] }, TypeError, 'logic must be XState actor logic'],
  [{ children: [{ name: 'x', run }, counter('x')] }, RangeError, 'duplicate child name "x"'],
  [endless, RangeError, 'cannot contain itself'],
] as const;

it.each(badOptions)(
  'refuses bad options at any depth before a child starts (%#)',
  async (bad, type, text) => {
    const { worker, take } = workers();
    const options = { children: [], ...bad };
    const nested = { children: [worker('first'), { name: 'inner', supervisor: options }] };
    for (const each of [options, nested]) {
      expect(() => Supervisor.start(each)).toThrow(type);
      expect(() => Supervisor.start(each)).toThrow(text);
    }
    expect(() => Supervisor.start(nested)).toThrow('Supervisor.start: child "inner"');
    await quiet();
    expect(take()).toEqual([]);
  },
);

it('refuses a start without options, and new', () => {
  expect(() => Supervisor.start()).toThrow('children must be an array');
  expect(() => new Supervisor({ children: [] })).toThrow('Use await Supervisor.start');
});

it('takes any name, and the same one under different supervisors', async () => {
  const children = ['__proto__', 'constructor'].map((name) => counter(name));
  await using supervisor = await Supervisor.start({
    children: [...children, { name: 'inner', supervisor: { children } }],
  });
  supervisor.ref('__proto__').send(1);
  expect(await supervisor.ref('inner').ref('__proto__').ask('read')).toBe(0);
});

it('refuses bad arguments to its methods at the call', async () => {
  await using supervisor = await Supervisor.start({
    children: [counter(), workers().worker('task')],
  });
  const fanOut = (options) => () => supervisor.fanOut([1], run, options);
  for (const [call, text] of [
    [() => supervisor.ref('nobody'), 'no child is named "nobody". There are: "counter", "task".'],
    [() => supervisor.ref('task'), 'child "task" is a task, which takes no messages'],
    [() => supervisor.remove('nobody'), 'no child is named "nobody"'],
    [() => supervisor.add(counter()), 'duplicate child name "counter"'],
    [() => supervisor.add({ name: 'x' }), 'must have exactly one of'],
    [() => supervisor.stop({ timeout: 1 }), 'Use timeoutMs.'],
    [() => supervisor.ref('counter').ask(1, { timeout: 1 }), 'Use timeoutMs.'],
    [() => supervisor.ref('counter').send(1, AbortSignal.abort()), 'Pass { signal }.'],
    [() => supervisor.fanOut(1, run), 'items must be an array or another iterable'],
    [() => supervisor.fanOut([1], Promise.resolve()), 'body must be a function'],
    [() => supervisor.fanOut([], run, { gather: 'first' }), 'items must hold at least 1'],
    [fanOut({ gather: { quorum: 2 } }), 'items must hold at least 2'],
    [fanOut({ gather: { quorum: 0 } }), 'quorum must be a whole number'],
    [fanOut({ gather: {} }), 'gather.quorum must be'],
    [
      fanOut({ gather: 'any' }),
      "gather must be one of 'all', 'settled', 'first', or { quorum: count }",
    ],
    [fanOut({ concurrency: 0 }), 'concurrency must be'],
  ] as const) {
    expect(call).toThrow(text);
  }
  expect(supervisor.children()).toHaveLength(2);
});
