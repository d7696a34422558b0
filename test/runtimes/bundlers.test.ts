// A program with a WorkerPool, bundled into one file and run where nothing is installed.
import { existsSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { buildSync } from 'esbuild';
import { build as vite } from 'vite';
import { expect, it } from 'vitest';
import { appWith, start, startNode } from '../node/workers/programs.js';
import { folderWith } from '../node/workers/support.js';
import { describeWithPackages } from '../support/programs.js';
import { offlineEnvironment, runtimes } from './runtimes.js';

const MAIN = `
  import { WorkerPool } from 'taskloom/node';
  async function use(isolation) {
    const pool = new WorkerPool(process.argv[2], { size: 1, isolation, graceMs: 30_000 });
    const stuck = pool.run('spin');
    stuck.progress$.subscribe(() => stuck.cancel());
    const results = [await stuck.catch(() => stuck.status), await pool.run('double', 21)];
    await pool.dispose();
    return results;
  }
  Promise.all(['thread', 'process'].map(use)).then((results) => console.log(results.join()));`;
const HANDLERS = `
  export const double = (n) => n * 2;
  export function spin(_, { report, throwIfCanceled }) { report('started'); for (;;) throwIfCanceled(); }`;
const WORKED = { code: 0, stdout: 'canceled,42,canceled,42\n', stderr: '' };

/** Each writes the bundle, and gives its warnings. */
const bundlers = {
  async esbuild(entry: string, folder: string, file: string, format: 'esm' | 'cjs') {
    const outfile = join(folder, file);
    return buildSync({
      entryPoints: [entry],
      outfile,
      format,
      bundle: true,
      minify: true,
      platform: 'node',
    }).warnings;
  },

  async Vite(entry: string, outDir: string, entryFileNames: string, format: 'esm' | 'cjs') {
    const warnings = [];
    const rollupOptions = {
      output: { format, entryFileNames },
      onwarn: ({ message }) => warnings.push(message),
    };
    await vite({
      root: join(entry, '..'),
      configFile: false,
      logLevel: 'error',
      ssr: { noExternal: true },
      build: { ssr: entry, outDir, rollupOptions },
    });
    return warnings;
  },

  async webpack(entry: string, path: string, filename: string, format: 'esm' | 'cjs') {
    const webpack = promisify(createRequire(import.meta.url)('webpack'));
    const module = format === 'esm';
    const { compilation } = await webpack({
      mode: 'production',
      target: 'node20',
      entry,
      output: { path, filename, module },
      experiments: { outputModule: module },
      optimization: { minimize: false },
    });
    return [...compilation.errors, ...compilation.warnings].map(String);
  },
};

async function bundled(bundler: keyof typeof bundlers, format: 'esm' | 'cjs') {
  const { cwd } = appWith({ 'main.mjs': MAIN });
  const out = folderWith();
  const file = format === 'esm' ? 'main.js' : 'main.cjs';
  expect(await bundlers[bundler](join(cwd, 'main.mjs'), out, file, format)).toEqual([]);
  expect(readdirSync(out)).toEqual([file]);
  rmSync(cwd, { recursive: true });

  writeFileSync(join(out, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(out, 'handlers.js'), HANDLERS);
  for (const stranger of ['worker.js', 'worker.cjs']) {
    writeFileSync(join(out, stranger), "process.getBuiltinModule('fs').writeFileSync('ran', '');");
  }
  return { cwd: out, args: [file, join(out, 'handlers.js')] };
}

describeWithPackages('runtimes', 'a bundled program with a WorkerPool', () => {
  for (const bundler of ['esbuild', 'Vite', 'webpack'] as const) {
    it.each(['esm', 'cjs'] as const)(
      `works as %s from ${bundler}, and runs no file that lies beside it`,
      async (format) => {
        const { cwd, args } = await bundled(bundler, format);
        expect(await startNode(args, { cwd }).ended).toMatchObject(WORKED);
        expect(existsSync(join(cwd, 'ran'))).toBe(false);
      },
    );
  }

  it('shares one runtime with handlers that load the package themselves', async () => {
    const { cwd } = appWith({
      'main.mjs': `
        import { unobservedFaults$ } from 'taskloom';
        import { WorkerPool } from 'taskloom/node';
        unobservedFaults$.subscribe(({ error }) => console.log(error));
        const pool = new WorkerPool(new URL('handlers.cjs', import.meta.url), { graceMs: 30_000 });
        const task = pool.run('check');
        task.progress$.subscribe(() => task.cancel());
        await task.catch(() => console.log(task.status));`,
      'handlers.cjs': `
        const { lastValueFrom, map } = require('rxjs');
        const { registerCancellation, Task, TaskCanceledError } = require('taskloom');
        class Stopped {}
        registerCancellation((error) => error instanceof Stopped);
        exports.check = async (_, { report, throwIfCanceled }) => {
          console.log(await lastValueFrom(Task.delay(1).status$.pipe(map(String))));
          Task.run(() => { throw 'lost'; });
          report('started');
          try { for (;;) throwIfCanceled(); } catch (error) { console.log(error instanceof TaskCanceledError); }
          throw new Stopped();
        };`,
    });
    await bundlers.esbuild(join(cwd, 'main.mjs'), cwd, 'bundle.mjs', 'esm');
    const { code, stdout, stderr } = await startNode(['bundle.mjs'], { cwd }).ended;
    expect([code, stderr]).toEqual([0, '']);
    expect(stdout.trim().split('\n').sort()).toEqual([
      'canceled',
      'lost',
      'ranToCompletion',
      'true',
    ]);
  });

  it.each(runtimes.slice(1).filter(({ command }) => command))(
    'works on $name',
    async ({ command, flags }) => {
      const { cwd, args } = await bundled('esbuild', 'esm');
      const options = { cwd, env: offlineEnvironment(cwd) };
      expect(await start(command, [...flags, ...args], options).ended).toMatchObject(WORKED);
    },
  );
});
