// Whole programs on the built package: how they load workers, and how they end.
import { once } from 'node:events';
import { describe, expect, it } from 'vitest';
import { appWith, startNode } from './programs.js';
import { allEnded, handlersUrl, isAlive, isolations } from './support.js';

function program(isolation: string, text: string, options?: { detached: boolean }) {
  const start = `
    import { shutdownSignal, WorkerPool } from 'taskloom/node';
    const pool = new WorkerPool(${JSON.stringify(handlersUrl)}, { isolation: '${isolation}', size: 1 });
    const print = (value) => console.log(JSON.stringify(value));`;
  return startNode(['--input-type=module', '-e', start + text], options);
}

const firstPrinted = async ({ child }) => JSON.parse((await once(child.stdout, 'data'))[0]);

describe('the installed package', () => {
  // Each handler shows that its worker shares the library's classes with its module.
  const body = `(_, { report, throwIfCanceled }) => {
    report('started');
    try { for (;;) throwIfCanceled(); } catch (error) { return error instanceof TaskCanceledError; }
  }`;
  const main = (module: string) => `
    for (const isolation of ['thread', 'process']) {
      const task = new WorkerPool(${module}, { isolation, graceMs: Infinity }).run('check');
      task.progress$.subscribe(() => task.cancel());
      task.then(console.log);
    }`;
  const imports = {
    main: `import { WorkerPool } from 'taskloom/node';`,
    handlers: `import { TaskCanceledError } from 'taskloom'; export const check = ${body};`,
  };
  const typed = `${imports.handlers} export enum NeedsCompiling { Yes }`;
  const worked = { code: 0, stdout: 'true\ntrue\n', stderr: '' };

  it('works by import', async () => {
    const app = appWith({
      'main.mjs': imports.main + main(`new URL('handlers.mjs', import.meta.url)`),
      'handlers.mjs': imports.handlers,
    });
    expect(await startNode(['--expose-gc', 'main.mjs'], app).ended).toMatchObject(worked);
  });

  it('works by require', async () => {
    const app = appWith({
      'main.cjs': `const { WorkerPool } = require('taskloom/node'); ${main(`require.resolve('./handlers.cjs')`)}`,
      'handlers.cjs': `const { TaskCanceledError } = require('taskloom'); exports.check = ${body};`,
    });
    expect(await startNode(['main.cjs'], app).ended).toMatchObject(worked);
  });

  it.each([
    ['node --import tsx', 'module', ['--import', 'tsx', 'main.ts']],
    ['the tsx command, in CommonJS', 'commonjs', ['node_modules/tsx/dist/cli.mjs', 'main.ts']],
    ['plain node, where tsx is installed', 'module', ['main.js']],
  ])('runs TypeScript handlers under %s', async (_, type, args) => {
    const module = type === 'module' ? `new URL('h.ts', import.meta.url)` : `__dirname + '/h.ts'`;
    const files = { 'package.json': JSON.stringify({ type }), 'h.ts': typed };
    const app = appWith({ ...files, [args.at(-1)]: imports.main + main(module) }, 'tsx');
    expect(await startNode(args, app).ended).toMatchObject(worked);
  });
});

describe.each(isolations)('a program with a %s pool', (isolation) => {
  it('lives while a call does, prints all that it logged, and exits when idle', async () => {
    const text = `pool.run('echo').then(() => pool.run('print', 50));`;
    const lines = Array.from({ length: 50 }, (_, index) => `line ${index}\n`);
    expect(await program(isolation, text).ended).toMatchObject({ code: 0, stdout: lines.join('') });
  });

  it('prints all that a stuck handler logged before its kill, even more than a pipe holds', async () => {
    const text = `
      const task = pool.run('printAndSpin', 12_000);
      task.progress$.subscribe(() => task.cancel());`;
    const lines = Array.from({ length: 12_000 }, (_, index) => `line ${index}\n`);
    const { code, stdout, stderr } = await program(isolation, text).ended;
    expect([code, stdout === lines.join(''), stderr]).toEqual([0, true, 'stuck\n']);
  });

  it('hears of a fault that a handler left unobserved, even as the program ends', async () => {
    const app = appWith({
      'handlers.mjs': `
        import { Task } from 'taskloom';
        export const save = () => void Task.run(() => { throw new RangeError('lost'); }, { name: 'audit' });`,
      'main.mjs': `
        import { unobservedFaults$ } from 'taskloom';
        import { WorkerPool } from 'taskloom/node';
        unobservedFaults$.subscribe(({ task, error }) => console.log(task.name, String(error)));
        await new WorkerPool(new URL('handlers.mjs', import.meta.url), { isolation: '${isolation}' }).run('save');`,
    });
    expect(await startNode(['main.mjs'], app).ended).toMatchObject({
      code: 0,
      stdout: 'audit RangeError: lost\n',
      stderr: '',
    });
  });

  it('is not kept alive by idleMs, and runs the teardown before it exits', async () => {
    const app = appWith({
      'handlers.mjs': `export const open = () => console.log('open'), close = async () => console.log('close');`,
      'main.mjs': `
        import { WorkerPool } from 'taskloom/node';
        const options = { isolation: '${isolation}', idleMs: 3_600_000, graceMs: 30_000, teardown: 'close' };
        await new WorkerPool(new URL('handlers.mjs', import.meta.url), options).run('open');`,
    });
    expect(await startNode(['main.mjs'], app).ended).toMatchObject({
      code: 0,
      stdout: 'open\nclose\n',
      stderr: '',
    });
  });

  it('faults only the call that outgrows maxHeapMb', async () => {
    const text = `
      const small = new WorkerPool(${JSON.stringify(handlersUrl)}, { isolation: '${isolation}', size: 1, maxHeapMb: 40 });
      const [large, next] = [small.run('allocate'), small.run('echo', 1)];
      print([await large.catch(String), await next]);`;
    const { stdout } = await program(isolation, text).ended;
    expect(JSON.parse(stdout)).toEqual([
      expect.stringMatching(/^WorkerExitError: .*"allocate".*maxHeapMb is 40/),
      1,
    ]);
  });

  it('can act on Ctrl-C, which reaches a handler only as a cancel', async () => {
    const text = `
      const task = pool.run('spinUntilAsked', 'aborted', { signal: shutdownSignal() });
      task.progress$.subscribe(print);
      print((await task).cause);`;
    const running = program(isolation, text, { detached: true });
    await firstPrinted(running);
    // A terminal signals the whole foreground group.
    process.kill(-running.child.pid, 'SIGINT');
    const { code, stdout, stderr } = await running.ended;
    expect([code, stdout.split('\n')[1], stderr]).toEqual([0, '"SIGINT"', '']);
  });
});

it("warns that the program's own heap flag overrides maxHeapMb, for threads only", async () => {
  const text = `
    import { WorkerPool } from 'taskloom/node';
    for (const isolation of ['process', 'thread']) {
      console.error(isolation);
      new WorkerPool(${JSON.stringify(handlersUrl)}, { isolation, maxHeapMb: 40 });
    }`;
  const { stderr } = await startNode([
    '--max-old-space-size=999',
    '--input-type=module',
    '-e',
    text,
  ]).ended;
  expect(stderr).toMatch(/^process\nthread\ntaskloom: .*maxHeapMb has no effect/);
});

describe('a child process and its own children', () => {
  it.each(['SIGKILL', 'SIGINT'] as const)(
    'end in a busy loop when %s ends the parent',
    async (signal) => {
      const running = program(
        'process',
        `pool.run('startChild', { then: 'spin' }).progress$.subscribe(print);`,
      );
      const pids = await firstPrinted(running);
      expect(pids.map(isAlive)).toEqual([true, true]);
      running.child.kill(signal);
      expect(await running.ended).toMatchObject({ signal, stderr: '' });
      await allEnded(pids);
    },
  );

  it('end when the parent exits without disposing the pool', async () => {
    const running = program('process', `pool.run('startChild', {}).progress$.subscribe(print);`);
    await allEnded(await firstPrinted(running));
    expect(await running.ended).toMatchObject({ code: 0, stderr: '' });
  });
});
