import { expect, it } from 'vitest';
import { run } from '../support/consumer.js';
import { describeWith } from '../support/programs.js';
import { TestCluster, TestSentinel } from '../support/redis-topologies.js';
import { root } from '../support/types.js';

/** Runs a program that never disposes its store, and gives what it printed. */
async function claimIn(connection: string, connectTimeoutMs = 30_000) {
  const program = `
    import { Cluster } from 'ioredis';
    import { RedisStore } from 'taskloom/redis';
    const store = new RedisStore({ connection: ${connection}, connectTimeoutMs: ${connectTimeoutMs} });
    await store.claim('a').then((claim) => claim.release()).catch((error) => console.log(error.message));`;
  const { stdout, stderr } = await run(
    process.execPath,
    ['--input-type=module', '--eval', program],
    root,
    50_000,
  );
  return stdout + stderr;
}

describeWith('redis-server', 'A program with an idle store exits', () => {
  it('behind Sentinel', async () => {
    await using group = await TestSentinel.start();
    expect(await claimIn(JSON.stringify(group.connection))).toBe('');
  });

  it('on a Cluster, and after it has given up on one that is silent', async () => {
    await using cluster = await TestCluster.start();
    const [node] = cluster.nodes;
    const connection = `new Cluster(['${node.url}'], { lazyConnect: true })`;
    expect(await claimIn(connection)).toBe('');
    node.freeze();
    expect(await claimIn(connection, 500)).toContain(
      `Redis at the Cluster of ${node.host}:${node.port} gave no answer`,
    );
  });
});
