import { randomUUID } from 'node:crypto';
import {
  check,
  checkOptions,
  InvalidTaskStateError,
  quote,
  rules,
  Task,
  throwIfAborted,
  waitOptionRules,
  type WaitOptions,
} from '../../core/index.js';
import {
  WorkflowClaimError,
  type WorkflowClaim,
  type WorkflowStore,
} from '../../workflow/index.js';
import { ManagedConnection } from '../connection/managed-connection.js';
import {
  checkConnectionOptions,
  connectionRules,
  type ConnectionOptions,
} from '../connection/options.js';
import { Heartbeat, leaseRule } from '../../coordination/index.js';
import { toKeyPart } from '../key-text.js';
import { Lease, type LeaseKeys } from './lease.js';
import { CLAIM, RENEW } from './scripts.js';

const LOOK_AGAIN_MS = 50;

/** Options for a {@link RedisStore}. */
export interface RedisStoreOptions extends ConnectionOptions {
  /** Stores with different names keep their ids apart. Any text. Default: `'workflows'`. */
  name?: string | undefined;
  /** How long a claim outlives its owner's last sign of life. Default: 10,000. */
  leaseMs?: number | undefined;
}

/**
 * Keeps workflows in Redis, so that any machine can resume them. It connects on first use, and does
 * not keep the program alive while it holds no claim.
 *
 * @example
 * ```ts
 * import { runWorkflow } from 'taskloom';
 * import { RedisStore } from 'taskloom/redis';
 * import { createMachine } from 'xstate';
 *
 * const reminder = createMachine({
 *   initial: 'waiting',
 *   states: { waiting: { after: { 60_000: 'due' } }, due: { type: 'final' } },
 * });
 * await using store = new RedisStore({ connection: 'redis://127.0.0.1:6379' });
 * await runWorkflow(reminder, { id: 'reminder-1', store }).task;
 * ```
 */
export class RedisStore implements WorkflowStore, AsyncDisposable {
  readonly #connection: ManagedConnection;
  readonly #prefix: string;
  readonly #leaseMs: number;
  readonly #heartbeat: Heartbeat<Lease>;
  readonly #asking = new Set<Promise<unknown>>();
  #disposal: Promise<void> | undefined;

  /** Checks the options, and connects to nothing yet. */
  constructor(options: RedisStoreOptions) {
    const checked = checkConnectionOptions('new RedisStore', options, {
      ...connectionRules,
      name: rules.string,
      leaseMs: leaseRule,
    });
    this.#prefix = `taskloom:${checked.endpoint.keyPart(checked.name ?? 'workflows')}`;
    this.#connection = new ManagedConnection(checked.endpoint, this.#prefix);
    this.#leaseMs = checked.leaseMs ?? 10_000;
    this.#heartbeat = new Heartbeat(this.#leaseMs, {
      renew: (leases) => this.#renew(leases),
      lapse: (lease) => lease.lose(),
    });
  }

  /**
   * Takes `id`. If it has an owner, this waits: it rejects with `WorkflowClaimError` at the owner's
   * next sign of life, and takes over if the lease ends first. A cancel leaves nothing claimed.
   */
  claim(id: string, options?: { signal?: AbortSignal | undefined }): Promise<WorkflowClaim> {
    check('RedisStore.claim', 'id', id, rules.string);
    const { signal } = checkOptions('RedisStore.claim', options, { signal: rules.signal });
    const key = `${this.#prefix}:${toKeyPart(id)}`;
    const keys = { id, leaseKey: `${key}:lease`, recordKey: `${key}:record`, token: randomUUID() };
    return this.#acquire(keys, signal);
  }

  /**
   * Gives up every claim, which faults the workflows that still run, and disconnects. A cancel or a
   * time-out gives up only the wait.
   */
  dispose(options?: WaitOptions): Task<void> {
    const name = 'RedisStore.dispose';
    const checked = checkOptions(name, options, waitOptionRules);
    return Task.from((this.#disposal ??= this.#close()), { name, ...checked });
  }

  /** As `dispose`. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.dispose();
  }

  async #acquire(keys: LeaseKeys, signal: AbortSignal | undefined): Promise<Lease> {
    const name = `the lease on workflow ${quote(keys.id)}`;
    for (let firstBeat: string | null | undefined; ;) {
      throwIfAborted(signal);
      this.#refuseIfDisposed();
      const asked = this.#ask(keys, signal);
      // After a cancel, a silent Redis is no fault to report.
      await Task.from(Promise.allSettled([asked]), { signal, name }).catch((error: unknown) => {
        asked.then(giveBack).catch(() => undefined);
        throw error;
      });
      const answer = await asked;
      this.#refuseIfDisposed();
      if (answer instanceof Lease) return answer;
      if (answer !== (firstBeat ??= answer)) throw new WorkflowClaimError(keys.id, 'taken');
      await Task.delay(LOOK_AGAIN_MS, { signal, name });
    }
  }

  /** Gives the lease, or else its present owner's latest beat. */
  #ask(keys: LeaseKeys, signal: AbortSignal | undefined): Promise<Lease | string | null> {
    const values = [keys.leaseKey, keys.recordKey, keys.token, this.#leaseMs];
    const asked = this.#connection
      .run<[string, string | null]>(CLAIM, values, () => !signal?.aborted)
      .then(([state, text]) =>
        state === 'held'
          ? text
          : new Lease(keys, text ?? undefined, this.#connection, this.#heartbeat),
      )
      .finally(() => this.#asking.delete(asked));
    this.#asking.add(asked);
    return asked;
  }

  #refuseIfDisposed(): void {
    if (this.#disposal === undefined) return;
    throw new InvalidTaskStateError('RedisStore.claim: the store has been disposed.');
  }

  async #renew(leases: readonly Lease[]): Promise<void> {
    const values = [this.#leaseMs, ...leases.flatMap(({ keys }) => [keys.leaseKey, keys.token])];
    const holds = await this.#connection.run<number[]>(
      RENEW,
      values,
      () => this.#heartbeat.held.length > 0,
    );
    leases.forEach((lease, index) => holds[index] === 1 || lease.lose());
  }

  async #close(): Promise<void> {
    this.#connection.hurry();
    // A claim that Redis is granting at this moment has to be given back as well.
    await Promise.allSettled(this.#asking);
    await Promise.all(this.#heartbeat.held.map((lease) => lease.revoke()));
    this.#connection.close();
  }
}

async function giveBack(answer: unknown): Promise<void> {
  if (answer instanceof Lease) await answer.release();
}
