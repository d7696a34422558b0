import { leaseRule } from '../coordination/index.js';
import {
  check,
  checkOptions,
  InvalidTaskStateError,
  rules,
  Task,
  waitOptionRules,
  type OptionRules,
  type WaitOptions,
} from '../core/index.js';
import { registerBackend, type Backend, type HostableStore } from '../hosting/index.js';
import type { WorkflowClaim } from '../workflow/index.js';
import { RecordClaims, type RecordTable } from './record-claims.js';

/** The options that both SQL stores take. */
export interface SqlStoreOptions {
  /**
   * For `runWorkflow` alone: how long a claim outlives its owner's last sign of life. A host has a
   * `leaseMs` of its own. Default: 10,000.
   */
  leaseMs?: number | undefined;
}

export const sqlStoreRules: OptionRules<SqlStoreOptions> = { leaseMs: leaseRule };

/** What a SQL store is made of. */
export interface SqlStoreParts extends SqlStoreOptions {
  readonly name: string;
  readonly backend: Backend;
  readonly records: RecordTable;
  close(): unknown;
}

const partsOf = new WeakMap<SqlStore, SqlStoreParts & { readonly claims: RecordClaims }>();

/** Gives a store that is being constructed its parts, which stay out of its public type. */
export function assemble(store: SqlStore, parts: SqlStoreParts): void {
  partsOf.set(store, { ...parts, claims: new RecordClaims(parts.records, parts.leaseMs) });
  registerBackend(store, parts.backend);
}

/** What `SqliteStore` and `PostgresStore` have in common. */
export abstract class SqlStore implements HostableStore, AsyncDisposable {
  /** `serveWorkflows` and `WorkflowClient` accept this store. */
  readonly canBeHosted = true;
  #disposal: Promise<void> | undefined;

  /**
   * Takes `id` for `runWorkflow`, whose ids are apart from those of hosted runs. If another process
   * owns it, this waits: it rejects with `WorkflowClaimError` at the owner's next sign of life, and
   * takes over if the lease ends first. A cancel leaves nothing claimed.
   */
  claim(id: string, options?: { signal?: AbortSignal | undefined }): Promise<WorkflowClaim> {
    const { name, claims } = this.#parts;
    check(`${name}.claim`, 'id', id, rules.string);
    const { signal } = checkOptions(`${name}.claim`, options, { signal: rules.signal });
    return this.#disposal ? Promise.reject(disposedError(name)) : claims.claim(id, signal);
  }

  /**
   * Gives up every claim, and closes the connections that the store opened. A pool or a database
   * that was passed in stays open. Stop hosts first, as they fault without their store. A cancel or
   * a time-out gives up only the wait.
   */
  dispose(options?: WaitOptions): Task<void> {
    const name = `${this.#parts.name}.dispose`;
    const checked = checkOptions(name, options, waitOptionRules);
    return Task.from((this.#disposal ??= this.#close()), { name, ...checked });
  }

  /** As `dispose`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.dispose();
  }

  get #parts(): SqlStoreParts & { readonly claims: RecordClaims } {
    return partsOf.get(this) as SqlStoreParts & { readonly claims: RecordClaims };
  }

  async #close(): Promise<void> {
    const { claims, close } = this.#parts;
    // A lease that cannot be given back ends by itself.
    await Promise.allSettled([...claims.held].map((claim) => claim.revoke()));
    await close();
  }
}

export function disposedError(store: string): Error {
  return new InvalidTaskStateError(
    `${store}: the store has been disposed, or its database closed.`,
  );
}
