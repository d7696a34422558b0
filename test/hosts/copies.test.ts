// Several copies of the package in one program.
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { describeWithPackages } from '../support/programs.js';
import { installCopy, node, projectWith, SLOW } from './project.js';

/** Prints what happens when `a` and `b`, two copies, use each other's objects. */
const TOGETHER = `
  import { mostAtOnce } from './checks.cjs';
  for (const [ours, theirs] of [[a, b], [b, a]]) {
    const inner = ours.Task.delay(60_000);
    const outer = theirs.Task.whenAll([inner]);
    inner.cancel();
    console.log(
      await mostAtOnce(theirs.Task, new ours.LimitedScheduler({ concurrency: 1 })),
      (await outer.catch((error) => error)) instanceof ours.TaskCanceledError,
      outer.status,
    );
  }`;
const SHARED = '1 true canceled\n'.repeat(2);
const EXPORTS = "export { LimitedScheduler, Task, TaskCanceledError } from 'taskloom';";

describe('copies of one build', () => {
  it('share everything between import and require, in each entry point', SLOW, async () => {
    const main = `
      import { createRequire } from 'node:module';
      import * as a from 'taskloom';
      const require = createRequire(import.meta.url);
      const b = require('taskloom');
      ${TOGETHER}
      for (const name of ['taskloom', 'taskloom/node', 'taskloom/testing', 'taskloom/browser']) {
        for (const [key, value] of Object.entries(await import(name))) {
          if (/^[A-Z]/.test(key) && value !== require(name)[key]) console.log(key, 'differs');
        }
      }
      console.log(await require('taskloom/testing').withVirtualTime((clock) => a.Task.delay(6e6).then(clock.now)));
      console.log(await require('./checks.cjs').runChecks(b, require('xstate')));`;
    const { stdout } = await node(projectWith({ 'main.mjs': main }, false), 'main.mjs');
    expect(stdout).toBe(`${SHARED}6000000\nright\n`);
  });

  it('share what a bundler has left of the first, and add the rest', SLOW, async () => {
    const folder = projectWith(
      {
        'small.js': "export { Task } from 'taskloom';",
        'medium.js': EXPORTS,
        'whole.js': "export * from 'taskloom'; export * as xstate from 'xstate';",
        'main.mjs': `
          import { Task } from './small.mjs';
          import * as a from './medium.mjs';
          import * as b from './whole.mjs';
          import { runChecks } from './checks.cjs';
          ${TOGETHER}
          console.log(Task === b.Task, await runChecks(b, b.xstate));`,
      },
      false,
    );
    for (const name of ['small', 'medium', 'whole']) {
      const [entry, outfile] = [join(folder, `${name}.js`), join(folder, `${name}.mjs`)];
      buildSync({ entryPoints: [entry], outfile, bundle: true, minify: true, format: 'esm' });
    }
    expect((await node(folder, 'main.mjs')).stdout).toBe(`${SHARED}true right\n`);
  });
});

it(
  "different builds refuse each other's schedulers, and await each other's tasks",
  SLOW,
  async () => {
    const main = `
    import * as a from 'taskloom';
    import * as b from 'other';
    for (const [ours, theirs] of [[a, b], [b, a]]) {
      const scheduler = new theirs.LimitedScheduler({ concurrency: 1 });
      const body = () => console.log('a body ran');
      for (const use of [
        () => ours.Task.run(body, { scheduler }),
        () => ours.Task.create(body).start(scheduler),
        () => ours.Task.delay(0).continueWith(body, { scheduler }),
        () => new ours.TaskFactory({ scheduler }).run(body),
        () => ours.Pipeline.from([1]).map(body, { scheduler }).toArray(),
        () => new ours.TaskRunner(body, { policy: 'merge', scheduler }),
        () => new ours.Mutex().run(body, { scheduler }),
        () => ours.mergeTask(body, { scheduler }),
      ]) {
        await (async () => use())().catch((error) => console.log(String(error)));
      }
      console.log(await ours.Task.run(() => theirs.Task.run(() => 'awaited')));
    }`;
    const folder = projectWith({ 'main.mjs': main }, false);
    const dist = join(installCopy(folder, 'other'), 'dist');
    for (const file of readdirSync(dist).filter((name) => name.endsWith('.js'))) {
      const text = readFileSync(join(dist, file), 'utf8');
      writeFileSync(join(dist, file), text.replace(/(Symbol\.for\("taskloom )\d/, '$19'));
    }
    const refusal = expect.stringMatching(
      /^TaskSchedulerError: .* another version .*npm ls taskloom/,
    );
    const oneWay = [...Array(8).fill(refusal), 'awaited'];
    const { stdout } = await node(folder, 'main.mjs');
    expect(stdout.trim().split('\n')).toEqual([...oneWay, ...oneWay]);
  },
);

describeWithPackages('hosts', 'webpack', () => {
  it.each(['web', 'node'])(
    'builds for %s with no warning, from both formats',
    SLOW,
    async (target) => {
      const folder = projectWith({
        'required.cjs': "module.exports = require('taskloom');",
        'entry.mjs': `
        import * as a from 'taskloom';
        import * as xstate from 'xstate';
        import b from './required.cjs';
        import { runChecks } from './checks.cjs';
        ${TOGETHER}
        console.log(await runChecks(a, xstate));`,
      });
      const webpack = promisify(createRequire(import.meta.url)('webpack'));
      const { compilation } = await webpack({
        mode: 'production',
        target,
        entry: join(folder, 'entry.mjs'),
        output: { path: folder, filename: 'main.cjs' },
        optimization: { minimize: false },
        performance: false,
      });
      expect([...compilation.errors, ...compilation.warnings].map(String)).toEqual([]);
      expect((await node(folder, 'main.cjs')).stdout).toBe(`${SHARED}right\n`);
    },
  );
});
