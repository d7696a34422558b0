import { createRequire } from 'node:module';

interface Peers {
  bullmq: typeof import('bullmq');
  ioredis: typeof import('ioredis');
}

const SUPPORTED: Readonly<Record<keyof Peers, string>> = { bullmq: '6.7 to 6.x', ioredis: '6.x' };

/** Loads an optional peer at the call that needs it, so that its absence gets a useful error. */
export function loadPeer<Name extends keyof Peers>(call: string, name: Name): Peers[Name] {
  const load = createRequire(import.meta.url);
  try {
    load.resolve(name);
  } catch (cause) {
    throw new Error(
      `${call} needs the optional package ${name}, which is not installed. Run: npm install ${name}`,
      { cause },
    );
  }
  return load(name) as Peers[Name];
}

export function unsupportedPeer(call: string, name: keyof Peers, problem: string): Error {
  return new Error(
    `${call} works with ${name} ${SUPPORTED[name]}, but ${problem}. Install one of those versions.`,
  );
}
