import { check, describeValue, type Rule } from '../../core/index.js';
import { MemoryStore } from '../../workflow/index.js';
import type { HostableStore } from '../types.js';
import type { Backend } from './backend.js';
import { EmbeddedBackend } from './embedded-backend.js';
import { MemoryTables } from './memory-tables.js';

// Kept apart from the stores, so that a backend is no part of their public types, and a program
// that hosts nothing does not load one with `MemoryStore`.
const backends: WeakMap<object, Backend> = /* @__PURE__ */ new WeakMap();

export const storeRule: Rule = {
  expected: 'a SqliteStore, a PostgresStore or a MemoryStore',
  hasType: (value) => backends.has(value as object) || value instanceof MemoryStore,
};

export function registerBackend(store: HostableStore, backend: Backend): void {
  backends.set(store, backend);
}

/** Throws unless `store` can be hosted. */
export function backendOf(call: string, store: HostableStore | undefined): Backend {
  check(call, 'store', store, storeRule);
  const backend = backends.get(store as HostableStore) ?? memoryBackend();
  registerBackend(store as HostableStore, backend);
  return backend;
}

function memoryBackend(): Backend {
  const tables = new MemoryTables();
  return new EmbeddedBackend({
    isShared: false,
    read: async (work) => work(tables),
    write: async (work) => work(tables),
    join(call, transaction) {
      throw new TypeError(
        `${call}: transaction must be left out, as a MemoryStore has none, but got ${describeValue(transaction)}. Use new SqliteStore({ database }).`,
      );
    },
    watch: () => () => undefined,
    isTransient: () => false,
  });
}
