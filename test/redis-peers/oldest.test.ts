import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { run, write } from '../support/consumer.js';
import { describeWith, describeWithPackages } from '../support/programs.js';
import { TestCluster } from '../support/redis-topologies.js';
import { TestRedis } from '../support/redis.js';
import { root } from '../support/types.js';

const here = import.meta.dirname;
const oldest = (name: string) => join(here, 'node_modules', `oldest-${name}`);
const newest = (name: string) => join(root, 'node_modules', name);
const { devDependencies } = JSON.parse(readFileSync(join(here, 'package.json'), 'utf8'));
const oldestVersion = (name: string) => devDependencies[`oldest-${name}`].split('@')[1];

/** A project with a copy of the build, and links to these packages. */
function projectWith(peers: Record<string, string>) {
  const folder = mkdtempSync(join(tmpdir(), 'taskloom-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const part of ['dist', 'package.json']) {
    cpSync(join(root, part), join(folder, 'node_modules/taskloom', part), { recursive: true });
  }
  for (const [name, path] of Object.entries({
    rxjs: newest('rxjs'),
    xstate: newest('xstate'),
    ...peers,
  })) {
    symlinkSync(path, join(folder, 'node_modules', name));
  }
  cpSync(join(here, 'program.js'), join(folder, 'program.mjs'));
  return folder;
}

describeWithPackages('redis-peers', 'The oldest BullMQ and ioredis', () => {
  describeWith('redis-server', 'with Redis', () => {
    async function expectAllToWork(...address: string[]) {
      const folder = projectWith({ bullmq: oldest('bullmq'), ioredis: oldest('ioredis') });
      const { stdout, stderr } = await run(
        process.execPath,
        ['program.mjs', ...address],
        folder,
        50_000,
      );
      expect({ ...JSON.parse(stdout), stderr }).toEqual({
        sum: 999_000,
        runs: 1000,
        canceled: 'enough',
        again: 42,
        plain: 8,
        record: 'saved',
        stderr: '',
      });
    }

    it('work on one Redis', async () => {
      await using redis = await TestRedis.start();
      await expectAllToWork(redis.url);
    });

    it('work on a Cluster', async () => {
      await using cluster = await TestCluster.start();
      await expectAllToWork(cluster.nodes[0].url, 'cluster');
    });
  });
});

describe('A peer that does not fit', () => {
  it.each([
    ['bullmq', '5.9.0', '', '5.9.0 is installed'],
    ['bullmq', '7.0.0', '', '7.0.0 is installed'],
    ['bullmq', '6.99.0', 'exports.Worker = class {};', 'the installed Worker has no Job'],
    ['ioredis', '4.28.5', '', '4.28.5 is installed'],
  ])(
    '%s %s is refused at the call, with the versions that do',
    async (name, version, code, problem) => {
      const folder = projectWith(name === 'bullmq' ? { ioredis: newest('ioredis') } : {});
      write(join(folder, 'node_modules', name, 'package.json'), JSON.stringify({ name, version }));
      write(join(folder, 'node_modules', name, 'index.js'), code);
      const program = `
      const { serve } = require('taskloom/bullmq');
      try { serve('jobs', {}, { connection: { path: 'absent.sock' } }); } catch (error) { console.log(error.message); }`;
      const { stdout } = await run(process.execPath, ['--eval', program], folder);
      expect(stdout).toContain(
        `serve works with ${name} ${oldestVersion(name)} to 6.x, but ${problem}.`,
      );
    },
  );
});
