import { readdirSync, readFileSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { FileStore } from 'taskloom/node';
import { expect, it, onTestFinished, vi } from 'vitest';
import { thrownBy } from '../../support/turns.js';
import { recordIn } from '../../workflow/support.js';
import { program, start, talkTo, temporaryFolder } from './support.js';

async function startOwner(folder: string, ...ids: string[]) {
  const owner = start(process.execPath, program('owner'), folder);
  expect(await owner.hear()).toBe('ready');
  for (const id of ids) expect(await owner.ask(`claim ${id}`)).toBe('owned');
  return owner;
}

const read = (folder: string) => recordIn(new FileStore(folder), 'a');

it('refuses the id of a live process, even a suspended one, and takes it once that is dead', async () => {
  const folder = temporaryFolder();
  const { child, kill } = await startOwner(folder, 'a');
  expect((await thrownBy(read(folder))).message).toContain(`live owner (process ${child.pid})`);
  child.kill('SIGSTOP');
  // More tries than its socket can queue.
  const store = new FileStore(folder);
  const tries = Array.from({ length: 600 }, () => thrownBy(store.claim('a')));
  expect(new Set((await Promise.all(tries)).map(({ reason }) => reason))).toEqual(
    new Set(['taken']),
  );
  await kill();
  expect(await read(folder)).toBe(`saved by ${child.pid}`);
  expect(readdirSync(folder)).toHaveLength(1);
});

it("gives each of a dead owner's ids to exactly one of the processes that race for it", async () => {
  const folder = temporaryFolder();
  const ids = Array.from({ length: 40 }, (_, n) => `${n}`);
  const [dead, ...takers] = await Promise.all(
    [ids, [], [], []].map((own) => startOwner(folder, ...own)),
  );
  await dead.kill();
  for (const id of ids) {
    const answers = await Promise.all(takers.map((taker) => taker.ask(`claim ${id}`)));
    expect(answers.sort()).toEqual(['owned', 'taken', 'taken']);
  }
});

it('takes over from a dead owner whose pid now belongs to a live process', async () => {
  const folder = temporaryFolder();
  const { child, kill } = await startOwner(folder, 'a');
  await kill();
  const named = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((path) =>
    path.includes(`/${child.pid}-`),
  );
  expect(named).toHaveLength(2);
  for (const path of named) {
    renameSync(
      join(folder, path),
      join(folder, path.replace(`/${child.pid}-`, `/${process.pid}-`)),
    );
  }
  expect(await read(folder)).toBe(`saved by ${child.pid}`);
});

it.runIf(process.platform === 'linux')('takes over from a zombie', async () => {
  const folder = temporaryFolder();
  // The shell becomes `sleep`, which never collects the exit status of the shell's child.
  const script = 'exec 3<&0; "$@" <&3 & echo $!; exec sleep 600';
  const parent = start('sh', '-c', script, 'sh', process.execPath, program('owner'), folder);
  const pid = Number([await parent.hear(), await parent.hear()].find((line) => line !== 'ready'));
  expect(await parent.ask('claim a')).toBe('owned');
  process.kill(pid, 'SIGKILL');
  const status = () => readFileSync(`/proc/${pid}/status`, 'utf8');
  await vi.waitFor(() => expect(status()).toMatch(/zombie[^]*Threads:\s1\n/), { timeout: 30_000 });
  expect(await read(folder)).toBe(`saved by ${pid}`);
});

it('refuses the id of a live thread, and takes it once that has been terminated', async () => {
  const folder = temporaryFolder();
  const options = { argv: [folder], execArgv: [], stdin: true, stdout: true };
  const thread = new Worker(program('owner'), options);
  onTestFinished(async () => void (await thread.terminate()));
  const { hear, ask } = talkTo(thread);
  expect([await hear(), await ask('claim a')]).toEqual(['ready', 'owned']);
  expect(await thrownBy(read(folder))).toMatchObject({ reason: 'taken' });
  await thread.terminate();
  expect(await read(folder)).toBe(`saved by ${process.pid}`);
});

it('does not keep a process alive by a claim', async () => {
  const { child, exited } = await startOwner(temporaryFolder(), 'a');
  child.stdin.end();
  expect(await exited).toEqual([0, null]);
});
