import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Task } from 'taskloom';
import { WorkerPool } from 'taskloom/node';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { swapClock } from '../../../src/core/index.js';
import { installTraceBridge } from '../../../src/executors/index.js';
import { inheritedFlags } from '../../../src/node/workers/launch.js';
import { started } from '../../executors/contract.js';
import { takeUnobserved } from '../../support/faults.js';
import { thrownBy } from '../../support/turns.js';
import { eventually, folderWith, handlersUrl, isolations, poolOf } from './support.js';

vi.mock('../../../src/node/workers/entry.js', () => import('./built-entry.js'));

const moduleWith = (text: string, name = 'module.mjs') => join(folderWith({ [name]: text }), name);

/** Stops the library's stopwatch. The test moves it by hand. */
function frozenTime() {
  const time = { elapsed: 0 };
  const real = swapClock({
    now: () => real.now(),
    elapsed: () => time.elapsed,
    startTimer: (...args) => real.startTimer(...args),
  });
  onTestFinished(() => void swapClock(real));
  return time;
}

describe.each(isolations)('a %s pool', (isolation) => {
  it('gives the real error of a module that fails to load, and does not keep trying', async () => {
    const time = frozenTime();
    const path = moduleWith(`
      import { appendFileSync } from 'node:fs';
      appendFileSync(new URL('loads', import.meta.url), 'x');
      throw Object.assign(new TypeError('no settings'), { code: 'E_SETTINGS' });`);
    const pool = poolOf({ isolation, size: 1 }, path);
    const errors = await Promise.all([pool.run('a'), pool.run('b')].map(thrownBy));
    for (const longRunning of [false, true, false]) {
      errors.push(await thrownBy(pool.run('c', 0, { longRunning })));
    }
    for (const error of errors)
      expect(error).toMatchObject({ name: 'TypeError', code: 'E_SETTINGS' });
    expect(readFileSync(join(path, '../loads'), 'utf8')).toBe('x');

    writeFileSync(path, 'export const a = () => 1;');
    time.elapsed += 1000;
    expect(await pool.run('a')).toBe(1);
  });

  it('names a module that is missing, or that exits as it loads', async () => {
    const paths = [join(folderWith(), 'missing.mjs'), moduleWith('process.exit(4);')];
    const [missing, exits] = await Promise.all(
      paths.map((path) => thrownBy(poolOf({ isolation }, path).run('a'))),
    );
    expect(missing.code).toBe('ERR_MODULE_NOT_FOUND');
    expect(exits.message).toMatch(/exited with code 4 while loading its module/);
  });

  it("runs a handler inside its caller's trace", async () => {
    const path = moduleWith(`
      let current;
      const within = (carrier, run) => ((current = carrier), run());
      globalThis[Symbol.for('taskloom.traceBridges')] = [{ within }];
      export const trace = () => current;`);
    const pool = poolOf({ isolation, size: 1 }, path);
    onTestFinished(installTraceBridge({ inject: ({ name }) => name, within: (_, run) => run() }));
    const tasks = ['a', 'b', 'c'].map((name) => pool.run('trace', undefined, { name }));
    expect(await Task.whenAll(tasks)).toEqual(['a', 'b', 'c']);
  });
});

it('carries on with the workers it has when another fails to load, and reports that', async () => {
  frozenTime();
  const path = moduleWith(`export * from ${JSON.stringify(handlersUrl)};`);
  const pool = poolOf({ size: 2 }, path);
  const first = pool.run('hold');
  await started(first);
  writeFileSync(path, 'throw new Error("broken since");');
  const second = pool.run('echo', 2);
  await eventually(async () => (await takeUnobserved())[0]?.message === 'broken since');
  first.cancel();
  expect(await second).toBe(2);
});

it('refuses a module that calls a pool of itself as it loads', async () => {
  // The depth keeps a failure of this test from starting workers without end.
  const path = moduleWith(`
    import { WorkerPool } from ${JSON.stringify(new URL('../../../dist/node.js', import.meta.url))};
    process.env.DEPTH = (process.env.DEPTH ?? '') + '.';
    if (process.env.DEPTH.length < 3) await new WorkerPool(import.meta.url).run('one');
    export const one = () => 1;`);
  expect((await thrownBy(poolOf({}, path).run('one'))).message).toMatch(/a pool of itself/);
});

it.each([
  ['/no/such/node', 'ENOENT'],
  ['', 'ERR_INVALID_ARG_VALUE'],
])('gives the cause when a process cannot be started from %j', async (path, code) => {
  const { execPath } = process;
  onTestFinished(() => void (process.execPath = execPath));
  process.execPath = path;
  const error = await thrownBy(poolOf({ isolation: 'process' }).run('echo'));
  expect((error.cause ?? error).code).toBe(code);
});

it('finds the handlers of a CommonJS module', async () => {
  const path = moduleWith('Object.assign(module.exports, { one: () => 1 });', 'module.cjs');
  expect(await poolOf({}, path).run('one')).toBe(1);
});

it('hands a child process the flags that say how to run, but not what to run', () => {
  const flags = '--import tsx --input-type module -e -1 --inspect=9 --expose-gc -p 1 --watch -r a';
  expect(inheritedFlags(flags.split(' ')).join(' ')).toBe('--import tsx --expose-gc -r a');
});

it.each([
  ['./handlers.js', undefined, TypeError, /moduleUrl must be a file URL or an absolute path/],
  [{}, undefined, TypeError, /moduleUrl/],
  [handlersUrl, { size: 0 }, RangeError, /size must be a whole number, 1 or more, but got 0/],
  [handlersUrl, { isolation: 'fork' }, TypeError, /one of 'thread', 'process'/],
  [handlersUrl, { maxHeapMb: 0 }, RangeError, /maxHeapMb/],
  [handlersUrl, { maxCallsPerWorker: 0 }, RangeError, /maxCallsPerWorker/],
  [handlersUrl, { idle: 5 }, TypeError, /Use idleMs/],
  [handlersUrl, { teardown() {} }, TypeError, /teardown must be the name of a handler/],
  [handlersUrl, { grace: 5 }, TypeError, /Use graceMs/],
  [handlersUrl, { maxPayloadBytes: -1 }, RangeError, /maxPayloadBytes/],
])('refuses bad arguments at the call: %#', (url, options, Class, message) => {
  expect(() => new WorkerPool(url, options)).toThrow(Class);
  expect(() => new WorkerPool(url, options)).toThrow(message);
});

it.each([
  ['Bun', () => vi.stubGlobal('Bun', { main: '/$bunfs/root/app' })],
  ['Bun on Windows', () => vi.stubGlobal('Bun', { main: 'B:/~BUN/root/app.exe' })],
  ['Deno', () => vi.stubGlobal('Deno', { build: { standalone: true } })],
  ['Node', () => vi.spyOn(process.getBuiltinModule('node:sea'), 'isSea').mockReturnValue(true)],
])('refuses processes, and not threads, in a single executable of %s', (_, pretend) => {
  onTestFinished(() => void vi.unstubAllGlobals().restoreAllMocks());
  pretend();
  expect(() => poolOf({ isolation: 'process' })).toThrow(/single executable.*isolation: 'thread'/);
  expect(poolOf({ size: 1 }).size).toBe(1);
});

it('says to transfer the buffer of a typed array, not the array', () => {
  const transfer = [new Uint8Array(1)];
  expect(() => poolOf({}).run('echo', 1, { transfer })).toThrow(/list its buffer/);
});
