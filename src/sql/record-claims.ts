import { createHash, randomUUID } from 'node:crypto';
import { Heartbeat } from '../coordination/index.js';
import { quote, Task, throwIfAborted } from '../core/index.js';
import { WorkflowClaimError, type WorkflowClaim } from '../workflow/index.js';

const LOOK_AGAIN_MS = 50;

export type Row = Readonly<Record<string, unknown>>;

/** The table `taskloom_records`, and the little SQL that differs between databases. */
export interface RecordTable {
  readonly name: string;
  /** An expression for the database's time, in milliseconds. */
  readonly now: string;
  /** A table of the strings in a JSON array, which is given as a `?`. */
  readonly jsonList: string;
  /** Commits one statement. Each `?` takes a value, and NULL is `undefined` both ways. */
  query(sql: string, values: readonly (string | number | undefined)[]): Promise<Row[]>;
}

/** The leases that this process holds, whose owners need not be watched to know that they live. */
const liveLeases = new Set<unknown>();

/** The claims that `runWorkflow` makes on a SQL store. Each is a lease on a row. */
export class RecordClaims {
  readonly held = new Set<RecordClaim>();
  private readonly heartbeat: Heartbeat<RecordClaim>;

  constructor(
    readonly table: RecordTable,
    private readonly leaseMs = 10_000,
  ) {
    this.heartbeat = new Heartbeat(leaseMs, {
      renew: (claims) => this.renew(claims),
      lapse: (claim) => claim.lose(),
      ignoresPauses: true,
    });
  }

  /** Waits for the present owner, if any, either to renew its lease or to let it end. */
  async claim(id: string, signal: AbortSignal | undefined): Promise<WorkflowClaim> {
    // An id can be too long for an index.
    const key = createHash('sha256').update(id, 'utf16le').digest('hex');
    const name = `the lease on workflow ${quote(id)}`;
    for (let firstEnd: unknown; ;) {
      throwIfAborted(signal);
      const asked = this.ask(id, key);
      await Task.from(Promise.allSettled([asked]), { signal, name }).catch((error: unknown) => {
        asked
          .then((late) => (late instanceof RecordClaim ? late.release() : undefined))
          .catch(ignore);
        throw error;
      });
      const answer = await asked;
      if (answer instanceof RecordClaim) return answer;
      const { lease, lease_ends_at: end } = answer ?? {};
      if (lease === undefined) continue;
      if (liveLeases.has(lease) || end !== (firstEnd ??= end)) {
        throw new WorkflowClaimError(id, 'taken');
      }
      await Task.delay(LOOK_AGAIN_MS, { signal, name });
    }
  }

  forget(claim: RecordClaim): void {
    this.held.delete(claim);
    this.heartbeat.delete(claim);
    liveLeases.delete(claim.lease);
  }

  /** Gives the claim, or else the present owner's row. */
  private async ask(id: string, key: string): Promise<RecordClaim | Row | undefined> {
    const { table, leaseMs } = this;
    const lease = randomUUID();
    const [taken] = await table.query(
      `INSERT INTO ${table.name} AS r (key, id, lease, lease_ends_at) VALUES (?, ?, ?, ${table.now} + ?)
       ON CONFLICT (key) DO UPDATE SET lease = excluded.lease, lease_ends_at = excluded.lease_ends_at
       WHERE r.lease IS NULL OR r.lease_ends_at <= ${table.now} RETURNING record`,
      [key, id, lease, leaseMs],
    );
    if (taken === undefined) {
      const sql = `SELECT lease, lease_ends_at FROM ${table.name} WHERE key = ?`;
      return (await table.query(sql, [key]))[0];
    }
    const claim = new RecordClaim(this, id, key, lease, taken['record'] as string | undefined);
    this.held.add(claim);
    this.heartbeat.add(claim);
    liveLeases.add(lease);
    return claim;
  }

  private async renew(claims: readonly RecordClaim[]): Promise<void> {
    const { table } = this;
    const listOf = (field: 'key' | 'lease'): string => JSON.stringify(claims.map((c) => c[field]));
    const rows = await table.query(
      `UPDATE ${table.name} SET lease_ends_at = ${table.now} + ?
       WHERE key IN (SELECT value FROM ${table.jsonList}) AND lease IN (SELECT value FROM ${table.jsonList})
       RETURNING lease`,
      [this.leaseMs, listOf('key'), listOf('lease')],
    );
    const renewed = new Set(rows.map(({ lease }) => lease));
    for (const claim of claims) if (!renewed.has(claim.lease)) claim.lose();
  }
}

class RecordClaim implements WorkflowClaim {
  private readonly loss = new AbortController();
  readonly lost: AbortSignal = this.loss.signal;
  private releasing: Promise<void> | undefined = undefined;

  constructor(
    private readonly claims: RecordClaims,
    private readonly id: string,
    readonly key: string,
    readonly lease: string,
    readonly record: string | undefined,
  ) {}

  save(record: string): Promise<void> {
    return this.write(record);
  }

  remove(): Promise<void> {
    return this.write(undefined);
  }

  async release(): Promise<void> {
    if (!this.claims.held.has(this)) return this.releasing?.catch(ignore);
    this.claims.forget(this);
    return (this.releasing = this.endLease());
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  /** Releases it behind its owner's back, and tells the owner. */
  revoke(): Promise<void> {
    const released = this.release();
    this.loss.abort(new WorkflowClaimError(this.id, 'lost'));
    return released;
  }

  lose(): void {
    if (!this.claims.held.has(this)) return;
    this.claims.forget(this);
    this.loss.abort(new WorkflowClaimError(this.id, 'lost'));
  }

  private async write(record: string | undefined): Promise<void> {
    const { table, held } = this.claims;
    const sql = `UPDATE ${table.name} SET record = ? WHERE key = ? AND lease = ? RETURNING key`;
    if (held.has(this) && (await table.query(sql, [record, this.key, this.lease])).length > 0)
      return;
    this.lose();
    throw new WorkflowClaimError(this.id, 'lost');
  }

  private async endLease(): Promise<void> {
    const { table } = this.claims;
    const values = [this.key, this.lease];
    const own = 'key = ? AND lease = ?';
    await table.query(`DELETE FROM ${table.name} WHERE ${own} AND record IS NULL`, values);
    await table.query(
      `UPDATE ${table.name} SET lease = NULL, lease_ends_at = NULL WHERE ${own}`,
      values,
    );
  }
}

function ignore(): void {}
