import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { filter, firstValueFrom, ReplaySubject } from 'rxjs';
import { expect, it, onTestFinished } from 'vitest';
import { root } from '../support/types.js';

function startService(...args: string[]) {
  const main = 'recipes/supervised-service/main.ts';
  const child = spawn(process.execPath, ['--import', 'tsx', main, ...args], { cwd: root });
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines: string[] = [];
  const lines$ = new ReplaySubject<string>();
  lines$.subscribe((line) => lines.push(line));
  for (const stream of [child.stdout, child.stderr]) {
    createInterface(stream).on('line', (line) => lines$.next(line));
  }
  const exitCode = once(child, 'close').then(([code]) => (lines$.complete(), code));
  /** The first line that starts so, after `skip` such lines. */
  const line = (start: string, skip = 0) =>
    firstValueFrom(lines$.pipe(filter((each) => each.startsWith(start) && skip-- === 0)));
  return { child, lines, line, exitCode };
}

it('runs jobs, restarts its reader, logs faults and drains on SIGTERM', async () => {
  const { child, lines, line, exitCode } = startService();
  const url = (await line('listening on')).split(' ').at(-1);
  const call = async (path: string, body?: string) => {
    const response = await fetch(url + path, { method: body ? 'POST' : 'GET', body });
    return [response.status, await response.json()];
  };

  expect(await call('/jobs', 'one two three')).toEqual([202, { id: 1 }]);
  expect(await call('/jobs', ' ')).toEqual([202, { id: 2 }]);
  await line('job 1 finished');
  expect(await line('job 2 crashed')).toContain('There are no words to count.');
  expect(await call('/jobs/1')).toEqual([200, { status: 'done', words: 3 }]);
  expect(await call('/jobs/2')).toMatchObject([200, { status: 'failed' }]);
  expect((await call('/jobs/9'))[0]).toBe(404);

  expect(await line('reader crashed')).toContain('The connection was lost.');
  await line('reader started', 1);
  const [, { reading, children }] = await call('/status');
  expect(reading).toBeGreaterThan(0);
  expect(children.map(({ name, restarts }) => [name, restarts > 0])).toEqual([
    ['ledger', false],
    ['reader', true],
    ['http', false],
  ]);

  const second = startService('--port', new URL(url).port);
  expect(await second.exitCode).toBe(1);
  expect(await second.line('supervised-service:')).toContain('EADDRINUSE');

  await call('/jobs', 'still at work');
  child.kill('SIGTERM');
  expect(await exitCode).toBe(0);
  const order = ['job 3 counted 3 words', 'http stopped', 'ledger stopped'];
  expect(lines.filter((each) => order.includes(each))).toEqual(order);
  expect(lines).toContain('draining');
});
