import { createRequire } from 'node:module';

interface Peers {
  bullmq: typeof import('bullmq');
  ioredis: typeof import('ioredis');
}

/** package.json allows any version, so that a project that uses neither can always be installed. */
const SUPPORTED: Readonly<Record<keyof Peers, { oldest: string; newestMajor: number }>> = {
  bullmq: { oldest: '5.58.0', newestMajor: 6 },
  ioredis: { oldest: '5.3.2', newestMajor: 6 },
};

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
  const { version } = load(`${name}/package.json`) as { version: string };
  const { oldest, newestMajor } = SUPPORTED[name];
  const isTooOld = version.localeCompare(oldest, 'en', { numeric: true }) < 0;
  if (isTooOld || parseInt(version, 10) > newestMajor) {
    throw unsupportedPeer(call, name, `${version} is installed`);
  }
  return load(name) as Peers[Name];
}

export function unsupportedPeer(call: string, name: keyof Peers, problem: string): Error {
  const { oldest, newestMajor } = SUPPORTED[name];
  return new Error(
    `${call} works with ${name} ${oldest} to ${newestMajor}.x, but ${problem}. Run: npm install ${name}@${newestMajor}`,
  );
}
