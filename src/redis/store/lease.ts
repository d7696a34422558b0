import { WorkflowClaimError, type WorkflowClaim } from '../../workflow/index.js';
import type { Heartbeat } from '../../coordination/index.js';
import type { ManagedConnection } from '../connection/managed-connection.js';
import { WRITE_AS_OWNER } from './scripts.js';

/** Where an id is kept, and the token that tells this owner from every other. */
export interface LeaseKeys {
  readonly id: string;
  readonly leaseKey: string;
  readonly recordKey: string;
  readonly token: string;
}

/** A claim on one id. Redis checks its token in the same step as each write. */
export class Lease implements WorkflowClaim {
  private readonly loss = new AbortController();
  private isOver = false;
  private writes = 0;

  constructor(
    readonly keys: LeaseKeys,
    readonly record: string | undefined,
    private readonly connection: ManagedConnection,
    private readonly heartbeat: Heartbeat<Lease>,
  ) {
    heartbeat.add(this);
  }

  get lost(): AbortSignal {
    return this.loss.signal;
  }

  save(record: string): Promise<void> {
    return this.changeRecord(record);
  }

  remove(): Promise<void> {
    return this.changeRecord();
  }

  async release(): Promise<void> {
    if (this.end()) await this.free();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  lose(): void {
    if (this.end()) this.loss.abort(new WorkflowClaimError(this.keys.id, 'lost'));
  }

  /** Ends the claim against its owner's will, and frees the id at once. */
  revoke(): Promise<unknown> {
    this.lose();
    return this.free();
  }

  // If Redis cannot be told, the lease ends by itself.
  private free(): Promise<unknown> {
    return this.write(this.keys.leaseKey).catch(() => undefined);
  }

  private end(): boolean {
    if (this.isOver) return false;
    this.isOver = true;
    this.heartbeat.delete(this);
    return true;
  }

  private async changeRecord(...record: [] | [string]): Promise<void> {
    if (!this.isOver && (await this.write(this.keys.recordKey, ...record)) === 1) return;
    this.lose();
    throw new WorkflowClaimError(this.keys.id, 'lost');
  }

  private write(key: string, ...text: [] | [string]): Promise<number> {
    const values = [this.keys.leaseKey, this.keys.token, ++this.writes, key, ...text];
    return this.connection.run(WRITE_AS_OWNER, values);
  }
}
