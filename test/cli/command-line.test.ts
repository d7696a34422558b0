import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { PostgresStore } from 'taskloom/postgres';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { runCommandLine } from '../../src/cli/command-line.js';
import { toJson } from '../../src/cli/to-json.js';
import { temporaryFolder } from '../node/file-store/support.js';
import { describeWithPostgres } from '../postgres/support.js';
import { BIN, ODD_TEXT, shop } from './support.js';

async function run(...args: string[]) {
  const [out, err] = [[], []] as string[][];
  const terminal = { print: (text) => out.push(text), printError: (text) => err.push(text) };
  const code = await runCommandLine(['workflows', ...args], terminal);
  return { code, out: out.join('\n'), err: err.join('\n') };
}

const json = async (...args: string[]) => JSON.parse((await run(...args, '--json')).out);
const idsOf = ({ items }) => items.map(({ id }) => id);

it('lists runs, by status, by name and by page', async () => {
  const { args } = await shop();
  const lines = (await run('list', ...args)).out.split('\n');
  expect(lines.map((line) => line.split(/ +/).slice(0, 4))).toEqual([
    ['ID', 'NAME', 'STATUS', 'STATE'],
    ['waiting', 'order', 'running', 'open.waiting'],
    ['failed', 'order', 'faulted', 'shipping'],
    ['done', 'order', 'ranToCompletion', 'shipped'],
  ]);
  expect(idsOf(await json('list', '--status', 'faulted', ...args))).toEqual(['failed']);
  expect((await run('list', '--name', 'refund', ...args)).out).toBe('No runs.');
  const { next } = await json('list', '--limit', '2', ...args);
  expect((await run('list', '--limit', '2', ...args)).out).toContain(`--after ${next}`);
  expect(idsOf(await json('list', '--after', next, ...args))).toEqual(['done']);
});

it('sends an event once for each key, holds one, and shows the context and history', async () => {
  const { args, until } = await shop();
  await run('send', 'waiting', 'wave', ...args);
  await run('send', 'waiting', 'early', '--hold-ms', '600000', ...args);
  for (const [text, key] of ['aa', 'ba', 'cc']) {
    await run('send', 'waiting', JSON.stringify({ type: 'note', text }), '--key', key, ...args);
  }
  await until('waiting', { context: { note: 'c' } });
  const shown = await json('show', 'waiting', ...args);
  expect(shown.context).toEqual({ total: '12', lines: [['lamp', 2]], note: 'c' });
  expect(shown.wakeAt).toBeGreaterThan(Date.now());
  expect(shown.history.map(({ event, ignored }) => [event.text ?? event.type, ignored])).toEqual([
    ['xstate.init', false],
    ['wave', true],
    ['a', false],
    ['c', false],
  ]);
  expect((await run('show', 'waiting', ...args)).out).toMatch(/open\.waiting +\(ignored\) wave/);
  expect((await json('show', 'waiting', '--limit', '1', ...args)).history).toHaveLength(1);
});

it('retries a faulted run, and cancels a running one', async () => {
  const { args, carrier, until } = await shop();
  carrier.isDown = false;
  expect(await json('retry', 'failed', ...args)).toEqual({ id: 'failed', retried: true });
  await until('failed', { status: 'ranToCompletion' });
  expect((await run('cancel', 'waiting', '--reason', 'fraud', ...args)).code).toBe(0);
  await until('waiting', { status: 'canceled', error: { cause: 'fraud' } });
});

it('removes a finished run, and no other', async () => {
  const { args } = await shop();
  expect(await json('remove', 'done', ...args)).toEqual({ id: 'done', removed: true });
  expect(idsOf(await json('list', ...args))).toEqual(['waiting', 'failed']);
});

it("prints no control character of a user's text, and JSON that keeps it whole", async () => {
  const { args, client, until } = await shop();
  await client.start('order', { id: ODD_TEXT, event: { type: ODD_TEXT } });
  await client.send(ODD_TEXT, { type: 'note', text: ODD_TEXT });
  await client.send(ODD_TEXT, { type: 'approve' });
  await until(ODD_TEXT, { status: 'faulted' });
  for (const command of [['list'], ['list', '--json'], ['show', ODD_TEXT], ['cancel', ODD_TEXT]]) {
    const { out, err } = await run(...command, ...args);
    expect(out + err).toContain('<img src=x');
    expect((out + err).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  }
  expect((await json('show', ODD_TEXT, ...args)).id).toBe(ODD_TEXT);
});

it('exits with 1, and says why, when the store refuses', async () => {
  const { args } = await shop();
  for (const [command, why] of [
    [['show', 'nobody'], /no workflow "nobody"/],
    [['send', 'done', 'approve'], /finished/],
    [['cancel', 'done'], /already finished/],
    [['retry', 'waiting'], /running/],
    [['remove', 'waiting'], /running/],
    [['remove', 'nobody'], /no workflow "nobody"/],
  ] as const) {
    expect(await run(...command, ...args)).toEqual({
      code: 1,
      out: '',
      err: expect.stringMatching(why),
    });
  }
  expect(await run('send', 'waiting', '{"type":', ...args)).toMatchObject({ code: 2 });
});

it.each([
  [['drop'], /one of: list, show/],
  [['show'], /show takes ID/],
  [['list', '--key', 'k'], /list does not take --key/],
  [['list', '--colour'], /--colour/],
  [['list', '--timeout-ms', 'soon'], /whole number, but got "soon"/],
  [['list', '--status', 'failed'], /--status must be one of .*'faulted'.*, but got "failed"/],
  [['list', '--after', 'order-17'], /--after must be/],
  [['list', '--limit', '0'], /--limit must be a whole number, 1 or more/],
  [['show', 'a', '--limit', '9'.repeat(20)], /--limit must be/],
  [['send', 'a', 'pay', '--hold-ms', '1s'], /--hold-ms must be/],
  [['send', 'a', 'pay', '--key', 'é'.repeat(513)], /--key must be at most 1024 bytes/],
  [['console', '--port', '65536'], /--port must be/],
  [['list', '--schema', 'pg_shop'], /--schema must be/],
  [['list', '--store', 'postgres://'], /--store must be/],
  [['list', '--store', ''], /with --store/],
  [['list', '--store', 'a.db', '--schema', 's'], /only for PostgreSQL/],
  [['list', '--store', 'mysql://me:secret@db/x'], /^(?!.*secret).*postgres:\/\/ URL/],
])('exits with 2 for %j', async (args, why) => {
  expect(await run(...args)).toEqual({ code: 2, out: '', err: expect.stringMatching(why) });
});

it('neither makes a missing file nor changes one that is no database', async () => {
  const file = join(temporaryFolder(), 'orders.db');
  expect(await run('list', '--store', file)).toMatchObject({
    code: 1,
    err: expect.stringContaining('no file'),
  });
  expect(existsSync(file)).toBe(false);
  writeFileSync(file, 'notes '.repeat(200));
  expect((await run('list', '--store', file)).code).toBe(1);
  expect(readFileSync(file, 'utf8')).toBe('notes '.repeat(200));
});

it('takes the store from TASKLOOM_STORE', async () => {
  const { args } = await shop();
  vi.stubEnv('TASKLOOM_STORE', args[1]);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(idsOf(await json('list'))).toHaveLength(3);
});

it('gives up on a database that does not answer', async () => {
  const sockets = [];
  const silent = createServer((socket) => sockets.push(socket));
  await once(silent.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    silent.close();
    for (const socket of sockets) socket.destroy();
  });
  const url = `postgres://me:secret@127.0.0.1:${(silent.address() as AddressInfo).port}/db`;
  const args = [BIN, 'workflows', 'list', '--store', url, '--timeout-ms', '50'];
  await expect(promisify(execFile)(process.execPath, args)).rejects.toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^(?!.*secret).*TaskTimeoutError/),
  });
});

describe('JSON', () => {
  it('has a form for each kind of stored value', () => {
    const loop: Record<string, unknown> = {};
    loop.self = loop;
    const error = Object.assign(new RangeError('no', { cause: 5n }), { code: 7, stack: 'here' });
    const values = [
      undefined,
      NaN,
      new Date(0),
      /a/g,
      new Set([1]),
      Buffer.from('hi'),
      loop,
      error,
    ];
    expect(toJson(values)).toEqual([
      ...[null, 'NaN', '1970-01-01T00:00:00.000Z', '/a/g', [1], 'aGk=', { self: '[circular]' }],
      { name: 'RangeError', message: 'no', code: 7, cause: '5', stack: 'here' },
    ]);
  });
});

describeWithPostgres('on PostgreSQL', (server) => {
  it('lists and retries the runs of a schema', async () => {
    const store = new PostgresStore({ connection: server().url, schema: 'shop' });
    const args = ['--store', server().url, '--schema', 'shop'];
    const { carrier, until } = await shop({ store, args });
    expect(idsOf(await json('list', '--status', 'faulted', ...args))).toEqual(['failed']);
    carrier.isDown = false;
    await run('retry', 'failed', ...args);
    await until('failed', { status: 'ranToCompletion' });
  });
});
