import { join } from 'node:path';
import { expect, it } from 'vitest';
import { useRedis } from '../redis/fixture.js';
import { run } from '../support/consumer.js';
import { describeWith } from '../support/programs.js';
import { root } from '../support/types.js';
import { thrownBy } from '../support/turns.js';

const ANSWER = '148933 primes below 2000000, counted in 100 parts by';

const remoteJobs = (...args: string[]) =>
  run(process.execPath, ['--import', 'tsx', join(root, 'recipes/remote-jobs/main.ts'), ...args]);

it('runs the handlers in its own process by default', async () => {
  expect(await remoteJobs()).toEqual({ stdout: `${ANSWER} this process.\n`, stderr: '' });
});

it('gives one clear line for an address that is no URL', async () => {
  const { cause } = await thrownBy(remoteJobs('nonsense'));
  expect(cause).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^remote-jobs: .*URL.*\n$/),
  });
});

describeWith('redis-server', 'remote-jobs with a Redis address', () => {
  const redis = useRedis({ password: 'open-sesame' });
  const urlWith = (password: string) => redis.server.url.replace('//', `//:${password}@`);

  it('runs the same handlers on several server processes, and stops them', async () => {
    const { stdout, stderr } = await remoteJobs(urlWith('open-sesame'));
    expect(stdout).toMatch(new RegExp(`^${ANSWER} [23] server processes\\.\\n$`));
    expect(stderr).toBe('');
    expect(await redis.outside.zcard('bull:primes:completed')).toBe(100);
  });

  it('says why it cannot log in, without the password', async () => {
    const { cause } = await thrownBy(remoteJobs(urlWith('not-the-password')));
    expect(cause).toMatchObject({ code: 1, stderr: expect.stringContaining('refused the login') });
    expect(cause.stderr).not.toContain('not-the-password');
  });
});
