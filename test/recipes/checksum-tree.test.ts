import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { describeWith } from '../support/programs.js';

const project = join(import.meta.dirname, '../..');
const main = join(project, 'recipes/checksum-tree/main.ts');
const command = `"${process.execPath}" --import tsx "${main}"`;
const NOBODY = 65534;
const TERABYTE = 2 ** 40;

let base: string;
beforeEach(() => {
  base = fs.mkdtempSync(join(tmpdir(), 'checksum-tree-'));
  fs.chmodSync(base, 0o755);
});
afterEach(() => {
  execFileSync('chmod', ['-R', 'u+rwx', base]);
  fs.rmSync(base, { recursive: true });
});

const where = () => ({ cwd: project, env: { ...process.env, INIT_CWD: base } });
const sha256 = (content: string) => createHash('sha256').update(content).digest('hex');
const line = (path: string, content = path) => `${sha256(content)}  ${path}\n`;
const inBase = (path: string) => Buffer.from(join(base, path), 'latin1');

/** Writes each file with its own path as its content. A character of a path is one byte. */
function write(...paths: string[]) {
  for (const path of paths) {
    fs.mkdirSync(inBase(join(path, '..')), { recursive: true });
    fs.writeFileSync(inBase(path), path);
  }
}

function writeMany(count: number) {
  const paths = Array.from({ length: count }, (_, i) => `tree/${i % 7}/${i}`).sort();
  write(...paths);
  return paths;
}

function writeEndless(path: string) {
  write(path);
  fs.truncateSync(inBase(path), TERABYTE);
}

function run(program: string, args: string[]) {
  const { status, stdout, stderr } = spawnSync(program, args, { ...where(), timeout: 50_000 });
  return { status, stdout: stdout.toString('latin1'), stderr: stderr.toString() };
}

const checksum = (...args: string[]) => run(process.execPath, ['--import', 'tsx', main, ...args]);
const shell = (script: string) => run('bash', ['-o', 'pipefail', '-c', script]);

// Root can read anything, so the program gives root up as it starts, once its modules have loaded.
function checksumUnprivileged(dir: string) {
  const drop = `const { chdir } = process; process.chdir = (to) => {
    if (process.getuid() === 0) { process.setgid(${NOBODY}); process.setuid(${NOBODY}); }
    chdir(to);
  };`;
  const preload = `data:text/javascript,${encodeURIComponent(drop)}`;
  return run(process.execPath, ['--import', preload, '--import', 'tsx', main, dir]);
}

describeWith('sha256sum', 'beside the real sha256sum', () => {
  it('prints the same bytes, in path order, whatever the names hold', () => {
    const names = ['a', 'a.b', 'a0', 'b/c', 'b.c', 'b0', ' lead', '-dash', '*star', 'tab\t'];
    const odd = ['back\\slash', 'new\nline', 'car\rriage', 'esc\x1b[2J', '\xff\xfe', 'caf\xc3\xa9'];
    write(...[...names, ...odd, '\xe9\\\n/in/\x80'].map((name) => `tree/${name}`));
    fs.writeFileSync(inBase('tree/empty'), '');
    fs.writeFileSync(inBase('tree/chunks'), Buffer.alloc(700_001, 'odd'));
    const real = shell(
      `cd "${base}" && find tree -type f -print0 | LC_ALL=C sort -z | xargs -0 sha256sum`,
    );
    expect(real.stdout.split('\n')).toHaveLength(20);
    expect(checksum('tree')).toEqual({ status: 0, stdout: real.stdout, stderr: '' });
  });
});

describe('checksum-tree', () => {
  it('skips links, FIFOs and sockets', async () => {
    write('tree/file', 'outside/secret');
    fs.symlinkSync('file', inBase('tree/to-file'));
    fs.symlinkSync('../outside', inBase('tree/to-folder'));
    fs.symlinkSync('.', inBase('tree/loop'));
    fs.symlinkSync('nowhere', inBase('tree/dangling'));
    execFileSync('mkfifo', [join(base, 'tree/fifo')]);
    const server = createServer().listen(join(base, 'tree/socket'));
    await once(server, 'listening');
    const outcome = checksum('tree/');
    server.close();
    expect(outcome).toEqual({ status: 0, stdout: line('tree/file'), stderr: '' });
  });

  it('hashes a DIR that is a file, and follows a DIR that is a link', () => {
    write('tree/file');
    fs.symlinkSync('tree', inBase('link'));
    const absolute = join(base, 'tree/file');
    expect(checksum(absolute).stdout).toBe(line(absolute, 'tree/file'));
    expect(checksum('link').stdout).toBe(line('link/file', 'tree/file'));
  });

  it('gives one clear line for a DIR that it cannot use', () => {
    execFileSync('mkfifo', [join(base, 'fifo')]);
    const refusal = (text: string) => ({
      status: 1,
      stdout: '',
      stderr: `checksum-tree: ${text}\n`,
    });
    expect(checksum('missing')).toEqual(refusal('missing: no such file or directory'));
    expect(checksum('fifo')).toEqual(refusal('fifo: not a regular file'));
    expect(checksum('a', 'b')).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(/^Usage/),
    });
  });

  it('names all that is unreadable at the end, as plain text, and hashes the rest', () => {
    const locked = ['tree/b', 'tree/c\x1b[2J\n', 'tree/d\xff', 'tree/e\xc2\x9b', 'tree/folder'];
    write('tree/a', ...locked.slice(0, -1), 'tree/folder/inner', 'tree/z');
    for (const path of locked) fs.chmodSync(inBase(path), 0);
    const shown = ['b', 'c\\x1b[2J\\n', 'd\\xff', 'e\\xc2\\x9b', 'folder'];
    expect(checksumUnprivileged('tree')).toEqual({
      status: 1,
      stdout: line('tree/a') + line('tree/z'),
      stderr: shown.map((name) => `checksum-tree: tree/${name}: permission denied\n`).join(''),
    });
  });

  it('hashes far more files than it may open', () => {
    const expected = writeMany(2000).map((path) => line(path));
    const outcome = shell(`ulimit -n 64; ${command} tree`);
    expect(outcome).toEqual({ status: 0, stdout: expected.join(''), stderr: '' });
  });

  it('stops quietly when its reader leaves', () => {
    const [first] = writeMany(3000);
    writeEndless('tree/z');
    const outcome = shell(`${command} tree | head -n 1`);
    expect(outcome).toEqual({ status: 0, stdout: line(first), stderr: '' });
  });

  it.runIf(fs.existsSync('/dev/full'))('fails when its output cannot be written', () => {
    write('tree/a');
    expect(shell(`${command} tree > /dev/full`)).toMatchObject({
      status: 1,
      stderr: 'checksum-tree: standard output: no space left on device\n',
    });
  });

  it('exits with 130 on Ctrl-C, in the middle of a huge file', async () => {
    write('tree/a');
    writeEndless('tree/z');
    const child = spawn(process.execPath, ['--import', 'tsx', main, 'tree'], where());
    const stderr = child.stderr.toArray();
    const [first] = await once(child.stdout, 'data');
    child.kill('SIGINT');
    expect(await once(child, 'close')).toEqual([130, null]);
    expect(String(first)).toBe(line('tree/a'));
    expect(await stderr).toEqual([]);
  });
});

describeWith('script', 'on a terminal', (script) => {
  it('shows a bar and a summary there, and keeps them out of standard output', () => {
    write('tree/a', 'tree/b');
    const out = join(base, 'out');
    const { status, stdout } = run(script, ['-qec', `${command} tree > "${out}"`, '/dev/null']);
    expect(status).toBe(0);
    expect(stdout).toMatch(/\[[#-]{24}\] \d+% .*Hashed 2 files \(12 B\) in [\d.]+ s\.\r\n$/s);
    expect(fs.readFileSync(out, 'utf8')).toBe(line('tree/a') + line('tree/b'));
  });

  it('leaves the start of the line to a reader that prints there too', () => {
    write('tree/a');
    const { stdout } = run(script, ['-qec', `${command} tree | head -1`, '/dev/null']);
    expect(stdout).toMatch(/\[[#-]{24}\] \d+% /);
    expect(stdout).toContain(line('tree/a').trimEnd());
    expect(stdout).not.toMatch(/ B[0-9a-f]{64}/);
  });
});
