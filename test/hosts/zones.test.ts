// Angular redraws after code that ran in its zone, so a body must run in the zone that made its task.
import { expect, it } from 'vitest';
import { describeWithPackages } from '../support/programs.js';
import { node, projectWith, SLOW } from './project.js';

const ZONE = "require('zone.js/node');";
const TESTING = "require('zone.js/plugins/proxy'); require('zone.js/plugins/fake-async-test');";
const PACKAGE = `
  const taskloom = require('taskloom');
  const { LimitedScheduler, Pipeline, Task, TaskRunner } = taskloom;`;

const IN_ZONES = `
  const name = () => Zone.current.name;
  const scheduler = new LimitedScheduler({ concurrency: 1 });
  const shared = Task.delay(5);
  const runner = new TaskRunner(name, { policy: 'concat' });
  const uses = {
    body: () => Task.run(name),
    queued: () => Task.run(name, { scheduler }),
    then: () => shared.then(name),
    continuation: () => shared.continueWith(name),
    yield: () => Task.yield().then(name),
    stage: () => Pipeline.from([1]).map(name).toArray(),
    runner: () => runner.run(),
  };
  (async () => {
    const seen = {};
    for (const [use, start] of Object.entries(uses)) {
      const tasks = ['outside', 'angular'].map((name) => Zone.root.fork({ name }).run(start));
      seen[use] = (await Task.whenAll(tasks)).join();
    }
    const checks = await require('./checks.cjs').runChecks(taskloom, require('xstate'));
    console.log(JSON.stringify({ seen, checks }));
  })();`;

// fakeAsync runs a test with no turn of the real event loop, and drops what a failed test leaves.
const IN_FAKE_ASYNC = `
  const { fakeAsync, tick } = Zone[Zone.__symbol__('fakeAsyncTest')];
  const test = fakeAsync(() => {
    const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 60_000 } });
    const tasks = [
      Task.run(() => Task.yield()),
      Task.run(() => Task.delay(60_000)),
      Task.run(({ signal }) => Task.delay(Infinity, { signal }), { timeoutMs: 120_000 }),
      ...[1, 2, 3].map(() => Task.run(() => 0, { scheduler })),
    ];
    tasks[2].catch(() => undefined);
    const seen = [0, 59_000, 1000, 60_000].map((ms) => {
      tick(ms);
      return tasks.map((task) => Number(task.isCompleted)).join('');
    });
    console.log(seen.join());
  });
  const failing = fakeAsync(() => {
    Task.run(() => Task.yield());
    throw new Error('A test that fails drops its callbacks.');
  });
  const runTest = (test) => Zone.root.fork(new Zone.ProxyZoneSpec()).run(test);
  runTest(test);
  require('node:assert').throws(() => runTest(failing), /drops its callbacks/);
  runTest(test);
  Task.run(() => Task.yield()).then(() => Task.delay(1)).then(() => console.log('real time'));`;

describeWithPackages('hosts', 'zone.js', () => {
  it.each([
    ['before', ZONE + PACKAGE],
    ['after', PACKAGE + ZONE],
  ])('loaded %s the package, keeps each caller in its zone', SLOW, async (_, start) => {
    const { stdout } = await node(projectWith({ 'main.js': start + IN_ZONES }), 'main.js');
    const { seen, checks } = JSON.parse(stdout);
    expect(Object.entries(seen).filter(([, zones]) => zones !== 'outside,angular')).toEqual([]);
    expect(checks).toBe('right');
  });

  it('moves tasks, deadlines and rates with the tick of fakeAsync', SLOW, async () => {
    const folder = projectWith({ 'main.js': ZONE + TESTING + PACKAGE + IN_FAKE_ASYNC });
    const seen = '100100,100100,110110,111111\n';
    expect((await node(folder, 'main.js')).stdout).toBe(`${seen}${seen}real time\n`);
  });

  it("does so with the browser's build of zone.js, under Jest", SLOW, async () => {
    const folder = projectWith({
      'angular.test.js': `require('zone.js'); require('zone.js/testing'); ${PACKAGE}
        const { fakeAsync, tick } = Zone[Zone.__symbol__('fakeAsyncTest')];
        test('a rate', fakeAsync(() => {
          const scheduler = new LimitedScheduler({ rate: { limit: 1, intervalMs: 60_000 } });
          const tasks = [1, 2].map(() => Task.run(() => Task.yield(), { scheduler }));
          tick(59_000);
          expect(tasks.map((task) => task.isCompleted)).toEqual([true, false]);
          tick(1000);
          expect(tasks[1].isCompleted).toBe(true);
        }));`,
      'jest.config.json':
        '{ "transform": {}, "testEnvironment": "jsdom", "cacheDirectory": "cache" }',
    });
    const jest = ['node_modules/jest/bin/jest.js', '--runInBand', '--no-watchman', '--no-colors'];
    expect((await node(folder, ...jest)).stderr).toContain('1 passed, 1 total');
  });
});
