// Runs the tests in ./suites on each runtime, against an installed copy of the build.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { programsIn } from '../conformance/recordings.js';
import { appWith, project, start } from '../node/workers/programs.js';
import { NO_POSTGRES, postgresPrograms, TestPostgres } from '../support/postgres.js';
import { describeWith, describeWithPackages, leaveOut } from '../support/programs.js';
import { TestRedis } from '../support/redis.js';
import { offlineEnvironment, runtimes } from './runtimes.js';

const PEERS = ['@opentelemetry', 'bullmq', 'ioredis', 'libsql', 'pg', 'react', 'react-dom'];
const TIME_LIMIT_MS = 240_000;

function bundle(path: string) {
  return buildSync({
    entryPoints: [join(import.meta.dirname, 'suites', path)],
    bundle: true,
    platform: 'node',
    format: 'esm',
    target: 'es2022',
    alias: { vitest: join(project, 'test/support/portable-vitest.ts') },
    external: ['taskloom', 'rxjs', 'xstate', '@opentelemetry/*', ...PEERS],
    write: false,
  }).outputFiles[0].text;
}

describeWithPackages('runtimes', 'the package on each runtime', () => {
  describeWith('redis-server', 'with real servers', () => {
    if (postgresPrograms === undefined) return leaveOut('the package on each runtime', NO_POSTGRES);
    let redis: TestRedis;
    let postgres: TestPostgres;
    let files: Record<string, string>;

    beforeAll(async () => {
      [redis, postgres] = await Promise.all([TestRedis.start(), TestPostgres.start()]);
      files = {
        'package.json': '{ "type": "module" }',
        'main.js': bundle('main.ts'),
        'handlers.js': bundle('handlers.ts'),
        'web-worker.js': bundle('web-worker.ts'),
        'given.json': JSON.stringify({
          tpl: programsIn('tpl.jsonl', 'TPL_RECORDING'),
          otp: programsIn('otp.jsonl', 'OTP_RECORDING'),
          exports: Object.keys(
            JSON.parse(readFileSync(join(project, 'package.json'), 'utf8')).exports,
          ),
          redisUrl: redis.url,
          postgresUrl: postgres.url,
        }),
      };
    });
    afterAll(() => Promise.all([redis?.dispose(), postgres?.dispose()]));

    for (const { name, command, flags } of runtimes) {
      if (command === undefined) {
        leaveOut(name, 'its makers have no package for this machine in test/runtimes/package.json');
        continue;
      }
      it(`passes on ${name}, and lets it exit`, { timeout: TIME_LIMIT_MS }, async () => {
        const { cwd } = appWith(files, ...PEERS);
        const env = offlineEnvironment(cwd);
        const { code, stdout, stderr } = await start(command, [...flags, 'main.js'], { cwd, env })
          .ended;
        expect(code, stderr).toBe(0);
        const { passed, failures } = JSON.parse(stdout);
        expect(failures).toEqual([]);
        expect(stderr).not.toContain('taskloom:');
        expect(passed).toBeGreaterThan(80);
      });
    }
  });
});
