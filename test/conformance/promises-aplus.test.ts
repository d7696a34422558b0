import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, it } from 'vitest';

it('passes the Promises/A+ suite', { timeout: 180_000 }, async () => {
  const script = join(import.meta.dirname, 'promises-aplus.cjs');
  const { stdout } = await promisify(execFile)(process.execPath, [script], { maxBuffer: 1e8 });
  const { stats, failures } = JSON.parse(stdout);
  expect(failures).toEqual([]);
  expect(stats.passes).toBe(872);
});
