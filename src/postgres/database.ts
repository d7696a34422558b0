import { isObject } from '../core/index.js';
import { decodeText, disposedError, encodeText, fromJson, toJson, type Row } from '../sql/index.js';
import {
  checkPool,
  closeClient,
  createClient,
  ignore,
  isTransientFailure,
  queryClient,
  queryPool,
  type Client,
  type Pool,
  type Query,
  type Queryable,
  type Result,
} from './driver.js';
import { ensureSchema, quoteIdentifier } from './schema/set-up.js';

/** Statements on one schema. Each commits by itself, so a frozen process holds no locks. */
export class Database {
  readonly quotedSchema: string;
  private readonly transientErrors = new WeakSet<object>();
  private readonly underWay = new Set<Promise<unknown>>();
  private setUp: Promise<void> | undefined = undefined;
  private isReady = false;
  private isDisposed = false;

  constructor(
    readonly pool: Pool,
    readonly schema: string,
    private readonly isOwn: boolean,
  ) {
    checkPool(pool);
    this.quotedSchema = quoteIdentifier(schema);
    // When the server restarts, a pool with no listener ends the process.
    pool.on('error', ignore);
  }

  get isClosed(): boolean {
    return this.isDisposed || this.pool.ending;
  }

  /** Calls one of the schema's functions, and gives the values that it returns. */
  call<T extends unknown[]>(name: string, argument: unknown, transaction?: Queryable): Promise<T> {
    return this.json(
      `${this.quotedSchema}.${name}($1::jsonb)::text AS json`,
      argument,
      transaction,
    );
  }

  /** The rows of a query whose `$1` is JSON, without the fields that are NULL. */
  select<T>(query: string, argument: unknown): Promise<T[]> {
    return this.json(
      `jsonb_strip_nulls(to_jsonb(found))::text AS json FROM (${query}) found`,
      argument,
    );
  }

  /** Each `?` takes a value, and NULL is `undefined` both ways. */
  async rows(sql: string, given: readonly unknown[]): Promise<Row[]> {
    let count = 0;
    // The first choice passes over the schema's name, which may have a question mark in it.
    const text = sql.replace(/"[^"]*"|\?/g, (part) => (part === '?' ? `$${++count}` : part));
    const values = given.map((value) => (typeof value === 'string' ? encodeText(value) : value));
    const rows = await this.query({ text, values });
    for (const row of rows) {
      for (const [key, value] of Object.entries(row)) {
        row[key] = typeof value === 'string' ? decodeText(value) : (value ?? undefined);
      }
    }
    return rows;
  }

  isTransient(error: unknown): boolean {
    return isObject(error) && this.transientErrors.has(error);
  }

  async close(): Promise<void> {
    this.isDisposed = true;
    // A pool that is ending never answers the queries that still wait for a connection.
    await Promise.allSettled(this.underWay);
    if (this.isOwn) await this.pool.end();
    else this.pool.off('error', ignore);
  }

  /** JSON comes as text, which the user's type parsers leave alone. */
  private async json<T>(selection: string, argument: unknown, transaction?: Queryable): Promise<T> {
    const query = { text: `SELECT ${selection}`, values: [toJson(argument)] };
    const rows = await this.query(query, transaction);
    return rows.map(({ json }) => (typeof json === 'string' ? fromJson(json) : undefined)) as T;
  }

  private async query(query: Query, transaction?: Queryable): Promise<Record<string, unknown>[]> {
    if (this.isClosed) throw disposedError('PostgresStore');
    if (!this.isReady) await (this.setUp ??= this.prepare());
    if (this.isClosed) throw disposedError('PostgresStore');
    return (await (transaction?.query(query) ?? this.send(query))).rows;
  }

  private async prepare(): Promise<void> {
    const { pool } = this;
    // Every connection of a user's pool may be in a transaction that is waiting for this.
    const client = pool.totalCount >= pool.options.max ? createClient(pool) : undefined;
    try {
      if (client !== undefined) await this.watch(client.connect());
      await ensureSchema({ query: (query) => this.send(query, client) }, this.schema);
      this.isReady = true;
    } finally {
      this.setUp = undefined;
      if (client !== undefined) closeClient(client);
    }
  }

  private send(query: Query, client?: Client): Promise<Result> {
    return this.watch(client ? queryClient(client, query) : queryPool(this.pool, query));
  }

  private async watch<T>(call: Promise<T>): Promise<T> {
    this.underWay.add(call);
    try {
      return await call;
    } catch (error) {
      if (isObject(error) && isTransientFailure(error)) this.transientErrors.add(error);
      throw error;
    } finally {
      this.underWay.delete(call);
    }
  }
}
