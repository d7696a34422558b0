import { createRequire } from 'node:module';

interface Peers {
  bullmq: typeof import('bullmq');
  ioredis: typeof import('ioredis');
}

/** Loads an optional peer at the call that needs it, so that its absence gets a useful error. */
export function loadPeer<Name extends keyof Peers>(call: string, name: Name): Peers[Name] {
  const load = createRequire(import.meta.url);
  try {
    load.resolve(name);
  } catch (cause) {
    throw new Error(
      `${call} needs the optional package ${name}, which is not installed. Run: npm install bullmq ioredis`,
      { cause },
    );
  }
  return load(name) as Peers[Name];
}
