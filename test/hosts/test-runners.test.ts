// The build under users' test runners and fake timers, with no set-up file.
import { expect, it } from 'vitest';
import { describeWithPackages } from '../support/programs.js';
import { node, projectWith, SLOW } from './project.js';

const REQUIRES = `
  const taskloom = require('taskloom');
  const { withVirtualTime } = require('taskloom/testing');
  const xstate = require('xstate');
  const { runChecks, runFakeTimeChecks } = require('./checks.cjs');`;
const IMPORTS = REQUIRES.replace(/const (\w+) =/g, 'const * as $1 =').replace(
  /const (.*) = require\((.*)\)/g,
  'import $1 from $2',
);

const REAL_TIME_TESTS = `
  test('real timers', async () => expect(await runChecks(taskloom, xstate)).toBe('right'));
  test('virtual time', async () => {
    expect(await withVirtualTime((clock) => taskloom.Task.delay(6e6).then(clock.now))).toBe(6e6);
  });`;
const fakeTimeTest = (tool: string, options: string, advance: string) => `
  test('fake timers ${options}', async () => {
    ${tool}.useFakeTimers(${options});
    const advance = (ms) => ${tool}.${advance}(ms);
    expect(await runFakeTimeChecks(taskloom, advance).finally(() => ${tool}.useRealTimers())).toBe('right');
  });`;

describeWithPackages('hosts', 'test runners', () => {
  it('Jest passes and exits, under jsdom and node, with each kind of timers', SLOW, async () => {
    const files = {};
    for (const environment of ['jsdom', 'node']) {
      for (const [name, first] of Object.entries({
        real: '',
        modern: 'jest.useFakeTimers();',
        legacy: 'jest.useFakeTimers({ legacyFakeTimers: true });',
      })) {
        files[`loaded-under-${name}-${environment}.test.js`] =
          `/** @jest-environment ${environment} */
          ${first} ${REQUIRES}
          ${fakeTimeTest('jest', '{ legacyFakeTimers: false }', 'advanceTimersByTimeAsync')}
          ${fakeTimeTest('jest', '{ legacyFakeTimers: true }', 'advanceTimersByTime')}
          ${REAL_TIME_TESTS}`;
      }
    }
    const folder = projectWith({
      ...files,
      'jest.config.json': '{ "transform": {}, "testTimeout": 30000, "cacheDirectory": "cache" }',
    });
    const jest = ['node_modules/jest/bin/jest.js', '--runInBand', '--no-watchman', '--no-colors'];
    expect((await node(folder, ...jest)).stderr).toContain('24 passed, 24 total');
  });

  it('Vitest passes under jsdom and happy-dom, in forks and in VM contexts', SLOW, async () => {
    const projects = [
      { environment: 'jsdom', pool: 'forks' },
      { environment: 'happy-dom', pool: 'forks' },
      { environment: 'jsdom', pool: 'vmThreads' },
    ].map((test, name) => ({
      test: { ...test, name: `${name}`, globals: true, testTimeout: 3e4 },
    }));
    const folder = projectWith({
      'vitest.config.mjs': `export default ${JSON.stringify({ test: { projects } })};`,
      'tasks.test.mjs': `${IMPORTS}
        ${fakeTimeTest('vi', '', 'advanceTimersByTimeAsync')}
        ${fakeTimeTest('vi', '{ toFake: ["setTimeout", "clearTimeout"] }', 'advanceTimersByTime')}
        ${REAL_TIME_TESTS}`,
    });
    const vitest = ['node_modules/vitest/vitest.mjs', 'run', '--maxWorkers=1', '--reporter=json'];
    const { stdout } = await node(folder, ...vitest);
    expect(JSON.parse(stdout)).toMatchObject({ numPassedTests: 12, numTotalTests: 12 });
  });

  const sinon = (toFake: string) => ({
    install: `clock = require('@sinonjs/fake-timers').install({ toFake: ${toFake} })`,
    advance: 'clock.tick(ms)',
    remove: 'clock.uninstall()',
  });
  const mockTimers = (options: string) => ({
    install: `(clock = require('node:test').mock.timers).enable(${options})`,
    advance: 'clock.tick(ms)',
    remove: 'clock.reset()',
  });

  it("follows fake timers that bear no mark, like Jasmine's", SLOW, async () => {
    const folder = projectWith({
      'main.js': `${REQUIRES}
        const clock = require('@sinonjs/fake-timers').createClock();
        globalThis.setTimeout = (callback, ms) => clock.setTimeout(callback, ms);
        globalThis.clearTimeout = (timer) => clock.clearTimeout(timer);
        runFakeTimeChecks(taskloom, (ms) => clock.tick(ms)).then(console.log);`,
    });
    expect((await node(folder, 'main.js')).stdout).toBe('right\n');
  });

  it.each([
    ['all of Sinon', sinon('undefined')],
    ['the timers of Sinon alone', sinon('["setTimeout", "clearTimeout", "setImmediate"]')],
    ['all of node:test', mockTimers('')],
    ['the setTimeout of node:test alone', mockTimers('{ apis: ["setTimeout"] }')],
  ])(
    'follows %s, installed before or after loading',
    SLOW,
    async (_, { install, advance, remove }) => {
      const rest = `(async () => {
      const faked = await runFakeTimeChecks(taskloom, (ms) => ${advance});
      ${remove};
      console.log(faked, await runChecks(taskloom, xstate));
    })();`;
      const folder = projectWith({
        'before.js': `let clock; ${install}; ${REQUIRES} ${rest}`,
        'after.js': `let clock; ${REQUIRES} ${install}; ${rest}`,
      });
      for (const file of ['before.js', 'after.js']) {
        expect((await node(folder, file)).stdout, file).toBe('right right\n');
      }
    },
  );
});
