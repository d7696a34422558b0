import { check, hasMethod, type Rule } from '../core/index.js';
import {
  Listeners,
  OVERDUE_MS,
  type Backend,
  type ClaimReply,
  type ClaimRequest,
  type Lease,
  type Misfit,
  type Notice,
  type ReadReply,
  type ReadRequest,
  type Reply,
  type Request,
  type RunFilter,
  type RunUpdate,
  type Save,
  type SaveReply,
  type StoredHistoryEntry,
  type StoredRun,
} from '../hosting/index.js';
import type { Database } from './database.js';
import { isPool, LOCK_TIMEOUT, sqlStateOf, type Queryable } from './driver.js';
import { NoticeFeed } from './notices.js';
import { NOW } from './schema/helpers.js';

const RUN_FIELDS = `number, id, name, status, state, error,
  wake_at AS "wakeAt", created_at AS "createdAt", updated_at AS "updatedAt"`;
/** A serialization failure, and a deadlock. */
const CONFLICTS = ['40001', '40P01'];

const transactionRule: Rule = {
  expected: 'a pg client inside BEGIN, such as await pool.connect() gives',
  hasType: (value) => hasMethod(value, 'query') && !isPool(value),
};

/** Hosting on PostgreSQL. Every change is one call of a function in the schema. */
export class PostgresBackend implements Backend {
  readonly isShared = true;
  private readonly runs: string;
  private readonly feed: NoticeFeed;
  private readonly listeners: Listeners;

  constructor(private readonly database: Database) {
    this.runs = `${database.quotedSchema}.taskloom_runs`;
    this.feed = new NoticeFeed(database, (notice) => this.listeners.notify(notice));
    this.listeners = new Listeners(() => this.feed.open());
  }

  close(): Promise<void> {
    this.feed.close();
    return this.database.close();
  }

  submit(requests: readonly Request[]): Promise<Reply[]> {
    return this.batch('taskloom_submit', requests);
  }

  join(call: string, transaction: object): (request: Request) => Promise<Reply> {
    check(call, 'transaction', transaction, transactionRule);
    return (request) => this.call('taskloom_submit_one', request, transaction as Queryable);
  }

  find(ids: readonly string[], finishedOnly: boolean): Promise<StoredRun[]> {
    const record = finishedOnly ? 'CASE WHEN finished_at IS NOT NULL THEN record END' : 'record';
    return this.database.select(
      `SELECT ${RUN_FIELDS}, ${record} AS record,
         CASE WHEN due_at < ${NOW} - ${OVERDUE_MS} THEN due_at END AS "overdueSince" FROM ${this.runs}
       WHERE id = ANY (ARRAY(SELECT jsonb_array_elements_text($1::jsonb)))`,
      ids,
    );
  }

  list(filter: RunFilter): Promise<StoredRun[]> {
    const conditions = (['name', 'status'] as const)
      .filter((column) => filter[column] !== undefined)
      .map((column) => `${column} = $1::jsonb->>'${column}' AND`);
    return this.database.select(
      `SELECT ${RUN_FIELDS}, record FROM ${this.runs}
       WHERE ${conditions.join(' ')} number > ($1::jsonb->>'afterNumber')::bigint
       ORDER BY number LIMIT ($1::jsonb->>'limit')::bigint`,
      filter,
    );
  }

  async history(id: string, limit: number): Promise<StoredHistoryEntry[] | undefined> {
    // A run with no history gives one empty row.
    const rows = await this.database.select<StoredHistoryEntry>(
      `SELECT h.at, h.event, h.state, h.ignored FROM ${this.runs} r
       LEFT JOIN ${this.database.quotedSchema}.taskloom_history h
         ON h.run = r.number AND h.number > r.last_entry - ($1::jsonb->>'limit')::integer
       WHERE r.id = $1::jsonb->>'id' ORDER BY h.number`,
      { id, limit },
    );
    return rows.length === 0 ? undefined : rows.filter((row) => 'at' in row);
  }

  claim(request: ClaimRequest): Promise<ClaimReply> {
    return this.call('taskloom_claim', request);
  }

  async read(requests: readonly ReadRequest[]): Promise<ReadReply> {
    const [now, ...updates] = await this.database.call<[number, ...RunUpdate[]]>(
      'taskloom_read',
      requests,
    );
    return { now, updates };
  }

  save(saves: readonly Save[]): Promise<SaveReply[]> {
    return this.batch('taskloom_save', saves);
  }

  renew(leases: readonly Lease[], leaseMs: number): Promise<void> {
    return this.call('taskloom_renew', { leases, leaseMs });
  }

  misfits(names: readonly string[], after: number, limit: number): Promise<Misfit[]> {
    return this.database.select(
      `SELECT misfit, id, name, record FROM ${this.runs}
       WHERE misfit > ($1::jsonb->>'after')::bigint AND $1::jsonb->'names' ? name
       ORDER BY misfit LIMIT ($1::jsonb->>'limit')::integer`,
      { names, after, limit },
    );
  }

  purge(names: readonly string[], keepMs: number, limit: number): Promise<number | undefined> {
    return this.call('taskloom_purge', { names, keepMs, limit });
  }

  listen(listener: (notice: Notice) => void): () => void {
    return this.listeners.add(listener);
  }

  isTransient(error: unknown): boolean {
    return this.database.isTransient(error);
  }

  private async call<T>(name: string, argument: unknown, transaction?: Queryable): Promise<T> {
    return (await this.database.call<[T]>(name, argument, transaction))[0];
  }

  /**
   * A lock that cannot be skipped, as on an id that an open transaction has started, undoes a whole
   * batch. It is then tried in halves, until only the writes for that id are left.
   */
  private async batch<R>(
    name: string,
    items: readonly { readonly id: string }[],
  ): Promise<(R | { answer: 'busy' })[]> {
    try {
      return await this.call(name, items);
    } catch (error) {
      const state = sqlStateOf(error) ?? '';
      if (state !== LOCK_TIMEOUT && !CONFLICTS.includes(state)) throw error;
    }
    const ids = [...new Set(items.map(({ id }) => id))];
    if (ids.length === 1) return items.map(() => ({ answer: 'busy' }));
    const firstIds = new Set(ids.slice(0, ids.length >> 1));
    const first = await this.batch<R>(
      name,
      items.filter(({ id }) => firstIds.has(id)),
    );
    const second = await this.batch<R>(
      name,
      items.filter(({ id }) => !firstIds.has(id)),
    );
    return items.map(({ id }) => (firstIds.has(id) ? first : second).shift() as R);
  }
}
