// An owner shows that it is alive by listening on a local socket. The system closes that as soon as
// the process or the thread ends, so a reused pid, a zombie or another container cannot mislead.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdir, open, readdir, rename, rm, symlink, unlink } from 'node:fs/promises';
import { connect, createServer, type Server } from 'node:net';
import { join } from 'node:path';
import { ignoring, hasCode, removeIfEmpty } from './files.js';

// The limit is 104 bytes on macOS and 108 on Linux, and Node cuts a longer path short.
const LONGEST_SOCKET_PATH = 100;
const MOST_ATTEMPTS = 20;
const OWNER = /^\d+-[0-9a-f]{16}(?=\.)/;

export interface LivenessSocket {
  /** The pid, for people, and a part that is never used again. */
  readonly owner: string;
  close(): Promise<void>;
}

/** The owner that a name in the claims folder belongs to. */
export function ownerOf(name: string): string | undefined {
  return OWNER.exec(name)?.[0];
}

export async function openLivenessSocket(claims: string): Promise<LivenessSocket> {
  for (let attempt = 1; ; attempt++) {
    const owner = `${process.pid}-${randomBytes(8).toString('hex')}`;
    const server = createServer((socket) => socket.destroy()).unref();
    try {
      await listen(server, claims, owner);
      return { owner, close: () => closeAndRemove(server, claims, owner) };
    } catch (error) {
      server.close();
      // Another owner may have just tidied the folder away. A bind reports that as EACCES.
      if (attempt === MOST_ATTEMPTS || !hasCode(error, 'ENOENT', 'EACCES')) throw error;
    }
  }
}

export function isAlive(claims: string, owner: string): Promise<boolean> {
  return answers(claims, `${owner}.live`);
}

function answers(claims: string, socketName: string): Promise<boolean> {
  return withAddress(claims, socketName, async (address) => {
    const socket = connect(address);
    try {
      await once(socket, 'connect');
      return true;
    } finally {
      socket.destroy();
    }
  }).catch((error: unknown) => {
    if (hasCode(error, 'ECONNREFUSED', 'ECONNRESET', 'ENOENT', 'ENOTSOCK')) return false;
    // Its queue of connections is full: the owner is busy or suspended.
    if (hasCode(error, 'EAGAIN', 'EBUSY')) return true;
    throw error;
  });
}

/** Deletes the sockets and half-made claims that dead owners left. */
export async function sweep(claims: string, self: string): Promise<void> {
  for (const name of await readdir(claims)) {
    const owner = ownerOf(name);
    if (owner === undefined || owner === self) continue;
    if (await answers(claims, name.endsWith('.new') ? name : `${owner}.live`)) continue;
    if (/\.(live|new)$/.test(name)) await removeSocket(join(claims, name));
    else await rm(join(claims, name), { recursive: true, force: true });
  }
}

async function listen(server: Server, claims: string, owner: string): Promise<void> {
  await mkdir(claims, { recursive: true });
  // A socket refuses connections for a moment after it appears, so it gets its real name later.
  await withAddress(claims, `${owner}.new`, async (path) => {
    server.listen({ path, exclusive: true, writableAll: true });
    await once(server, 'listening');
  });
  // Failing to accept a connection does no harm: whoever asked already has the answer.
  server.on('error', () => undefined);
  if (process.platform === 'win32') return;
  await rename(join(claims, `${owner}.new`), join(claims, `${owner}.live`));
}

async function closeAndRemove(server: Server, claims: string, owner: string): Promise<void> {
  server.close();
  await removeSocket(join(claims, `${owner}.live`));
  await removeIfEmpty(claims);
}

// `rm` would stat it first. After a stat of a socket, Node 20 stops following symbolic links to
// packages, which breaks the program's next `require` under pnpm.
async function removeSocket(path: string): Promise<void> {
  await ignoring(unlink(path), 'ENOENT');
}

/** Calls `use` with an address for the socket `name`, however long the folder's path is. */
async function withAddress<T>(
  folder: string,
  name: string,
  use: (address: string) => Promise<T>,
): Promise<T> {
  if (process.platform === 'win32') return use(`\\\\.\\pipe\\taskloom-${ownerOf(name)}`);
  if (Buffer.byteLength(join(folder, name)) <= LONGEST_SOCKET_PATH) return use(join(folder, name));
  if (process.platform === 'linux') {
    const handle = await open(folder, 'r');
    return use(`/proc/self/fd/${handle.fd}/${name}`).finally(() => handle.close());
  }
  const link = `/tmp/taskloom-${randomBytes(8).toString('hex')}`;
  await symlink(folder, link);
  return use(join(link, name)).finally(() => rm(link, { force: true }));
}
