/**
 * True for a timer function or clock that a test tool has put in place of the real one. Sinon, Jest
 * and Vitest mark theirs, and those of `node:test` are bound functions.
 */
export function isFake(candidate: object): boolean {
  return (
    'clock' in candidate ||
    '_isMockFunction' in candidate ||
    (typeof candidate === 'function' && candidate.name.startsWith('bound '))
  );
}

/** Gives what `find` finds, unless that is a fake. The first real one is kept, for when fakes come. */
export function firstReal<T extends object>(find: () => T | undefined): () => T | undefined {
  let real: T | undefined;
  const get = (): T | undefined => {
    if (real !== undefined) return real;
    const found = find();
    return found === undefined || isFake(found) ? undefined : (real = found);
  };
  get();
  return get;
}
