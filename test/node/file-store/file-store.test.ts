import { cpSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { runWorkflow } from 'taskloom';
import { FileStore } from 'taskloom/node';
import { expect, it, onTestFinished, vi } from 'vitest';
import { thrownBy } from '../../support/turns.js';
import { sampleMachine } from '../../workflow/sample-machine.js';
import { describeStoreContract } from '../../workflow/store-contract.js';
import { recordIn } from '../../workflow/support.js';
import { program, start, temporaryFolder } from './support.js';

function fixtureIn(folder: string) {
  const claims = join(folder, 'claims');
  const revoke = () => {
    const locks = readdirSync(claims).filter((name) => !name.includes('.'));
    for (const lock of locks) rmSync(join(claims, lock), { recursive: true });
  };
  return { open: () => new FileStore(folder), revoke };
}

describeStoreContract('FileStore', () => fixtureIn(temporaryFolder()), { losesClaims: true });

async function fileHandlePrototype(folder: string) {
  const handle = await open(folder);
  await handle.close();
  onTestFinished(() => void vi.restoreAllMocks());
  return Object.getPrototypeOf(handle);
}

it('opens a folder of the first layout', async () => {
  const folder = temporaryFolder();
  const sample = join(import.meta.dirname, '../../workflow/samples/file-store.v1');
  cpSync(sample, folder, { recursive: true });
  const pack = vi.fn();
  const store = new FileStore(pathToFileURL(folder));
  const { task } = runWorkflow(sampleMachine(pack), { id: '../order 1', store });
  expect(await task).toMatchObject({ cents: 1250n, packed: true });
  expect(pack).not.toHaveBeenCalled();
});

it('makes its folder, and leaves in it only records with names that any disk keeps apart', async () => {
  const parent = temporaryFolder();
  const store = new FileStore(join(parent, 'a', 'b'));
  for (const id of ['../x', '../X', '/x', 'x'.repeat(1000)]) {
    await using claim = await store.claim(id);
    await claim.save(id);
  }
  const record = expect.stringMatching(/^a\/b\/[0-9a-f]{64}\.json$/);
  const entries = readdirSync(parent, { recursive: true }).sort();
  expect(entries).toEqual(['a', 'a/b', record, record, record, record]);
});

it.each(['linux', 'darwin'])('has one owner in a folder with a long path, as on %s', async (os) => {
  if (os === 'darwin') vi.spyOn(process, 'platform', 'get').mockReturnValue(os);
  onTestFinished(() => void vi.restoreAllMocks());
  const parent = temporaryFolder();
  const folder = join(parent, 'deep'.repeat(50));
  const claim = await new FileStore(folder).claim('a');
  expect(await thrownBy(new FileStore(folder).claim('a'))).toMatchObject({ reason: 'taken' });
  await claim.release();
  expect(readdirSync(parent, { recursive: true })).toEqual(['deep'.repeat(50)]);
});

it('syncs the text before it replaces the record, and the folder afterwards', async () => {
  const folder = temporaryFolder();
  await using claim = await new FileStore(folder).claim('a');
  await claim.save('old');
  const record = join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.json')),
  );
  const handles = await fileHandlePrototype(folder);
  const seen = [];
  for (const method of ['datasync', 'sync']) {
    vi.spyOn(handles, method).mockImplementation(async function () {
      seen.push([(await this.stat()).isFile() ? 'file' : 'folder', readFileSync(record, 'utf8')]);
    });
  }
  await claim.save('new');
  expect(seen).toEqual([
    ['file', 'old'],
    ['folder', 'new'],
  ]);
});

it('keeps the last good record when the disk is full', async () => {
  const folder = temporaryFolder();
  const store = new FileStore(folder);
  const claim = await store.claim('a');
  await claim.save('good');
  const full = Object.assign(new Error('no space left on device'), { code: 'ENOSPC' });
  vi.spyOn(await fileHandlePrototype(folder), 'datasync').mockRejectedValueOnce(full);
  expect(await thrownBy(claim.save('bad'))).toBe(full);
  await claim.release();
  expect(await recordIn(store, 'a')).toBe('good');
  expect(readdirSync(folder)).toHaveLength(1);
});

it('faults a real workflow whose write stops halfway, and resumes it later', async () => {
  const args = [process.execPath, program('grower'), temporaryFolder()];
  const limited = start('sh', '-c', 'ulimit -f 16 && exec "$@"', 'sh', ...args);
  expect(await limited.hearAll()).toEqual(['small', 'EFBIG']);
  expect(await start(args[0], ...args.slice(1)).hearAll()).toEqual(['small', 'large']);
});

it('holds few handles for many claims, and none afterwards', async () => {
  const store = new FileStore(temporaryFolder());
  await recordIn(store, 'warm-up');
  const handles = () => readdirSync('/dev/fd').length;
  const before = handles();
  let most = 0;
  const claims = await Promise.all(Array.from({ length: 200 }, (_, n) => store.claim(`${n}`)));
  const measure = () => (most = Math.max(most, handles()));
  await Promise.all(claims.map((claim) => claim.save('text').then(measure)));
  await Promise.all(claims.map((claim) => claim.release()));
  expect(most - before).toBeLessThan(50);
  expect(handles()).toBeLessThanOrEqual(before);
});

it('lets stores come and go in one folder together', async () => {
  const folder = temporaryFolder();
  let owners = 0;
  async function contend() {
    for (let round = 0; round < 30; round++) {
      const claim = await new FileStore(folder).claim('a').catch((error) => {
        expect(error.reason, error.stack).toBe('taken');
      });
      if (!claim) continue;
      expect(++owners).toBe(1);
      await claim.save('text');
      owners--;
      await claim.release();
    }
  }
  await Promise.all([contend(), contend(), contend()]);
  expect(await recordIn(new FileStore(folder), 'a')).toBe('text');
});

it('gives the real error for a folder that it cannot make, and recovers', async () => {
  const folder = join(temporaryFolder(), 'taken');
  writeFileSync(folder, '');
  const store = new FileStore(folder);
  expect(await thrownBy(store.claim('a'))).toMatchObject({ code: 'EEXIST' });
  rmSync(folder);
  expect(await recordIn(store, 'a')).toBeUndefined();
});

it('gives the real error for a record that it cannot read, and lets go of the id', async () => {
  const folder = temporaryFolder();
  const store = new FileStore(folder);
  const claim = await store.claim('a');
  await claim.save('text');
  await claim.release();
  const [name] = readdirSync(folder);
  rmSync(join(folder, name));
  mkdirSync(join(folder, name));
  expect(await thrownBy(store.claim('a'))).toMatchObject({ code: 'EISDIR' });
  expect(readdirSync(folder)).toEqual([name]);
});

it('refuses a bad folder or id at the call', () => {
  expect(() => new FileStore(undefined)).toThrow(/folder must be a folder's path/);
  expect(() => new FileStore('')).toThrow(RangeError);
  expect(() => new FileStore('unused').claim(1 as never)).toThrow(/id must be a string/);
});
