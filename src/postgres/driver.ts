// All that the store knows of `pg`. Its types are not imported, so that users need no @types/pg.
import { createRequire } from 'node:module';
import { clock, describeError, hasMethod } from '../core/index.js';

const CONNECT_TIMEOUT_MS = 10_000;
/** A server that has gone silent closes no connection, so only a time-out ends the wait. */
const QUERY_TIMEOUT_MS = 30_000;
/** The SQLSTATE of a statement that gave up waiting for a lock. */
export const LOCK_TIMEOUT = '55P03';

/** Connection trouble, a conflict, a lack of resources, a lock, a shutdown, I/O, or a standby. */
const TRANSIENT_STATES = /^(08|40|53|55|57|58|25006)/;

/** A `Pool` of the package `pg`. */
export interface PostgresPool {
  /** How many connections it has. */
  readonly totalCount: number;
  /** Runs one query on any of them. */
  query(text: string): PromiseLike<unknown>;
}

export interface Query {
  readonly text: string;
  readonly values?: readonly unknown[] | undefined;
}

export interface Result {
  readonly rows: Record<string, unknown>[];
}

export interface Queryable {
  query(query: Query): Promise<Result>;
}

interface Emitter {
  on(event: string, listener: (argument: never) => void): unknown;
  off(event: string, listener: (argument: never) => void): unknown;
}

export interface Client extends Queryable, Emitter {
  connect(): Promise<unknown>;
  end(): Promise<void>;
  /** Unpublished. Without it, an idle listener keeps the process alive for a moment. */
  unref?(): void;
  /** Unpublished. Without it, closing waits for the server. */
  readonly connection?: { readonly stream?: { destroy(): void } };
}

interface PoolClient extends Client {
  release(destroy: boolean): void;
}

/** `ending`, `options` and `Client` are unpublished, so `checkPool` looks for them. */
export interface Pool extends Emitter {
  readonly totalCount: number;
  readonly ending: boolean;
  readonly options: { readonly max: number };
  readonly Client: new (options: object) => Client;
  connect(callback: (error: Error | undefined, client: PoolClient) => void): void;
  end(): Promise<void>;
}

export function isPool(value: unknown): boolean {
  return hasMethod(value, 'query') && typeof (value as Pool).totalCount === 'number';
}

export function checkPool(pool: Partial<Pool>): void {
  const found = {
    Client: typeof pool.Client === 'function',
    'options.max': typeof pool.options?.max === 'number',
    ending: typeof pool.ending === 'boolean',
  };
  const missing = Object.entries(found).find(([, isThere]) => !isThere)?.[0];
  if (missing === undefined) return;
  throw new Error(
    `new PostgresStore works with pg 8.11 to 8.x, but this Pool has no ${missing}. Run: npm install pg@8`,
  );
}

export function createPool(connectionString: string): Pool {
  const settings = { connectionTimeoutMillis: CONNECT_TIMEOUT_MS, keepAlive: true };
  return new (loadPg().Pool)({ connectionString, allowExitOnIdle: true, ...settings });
}

/** A connection with the pool's settings that takes no place in it. It has not yet connected. */
export function createClient(pool: Pool): Client {
  const client = new pool.Client(pool.options);
  client.on('error', ignore);
  return client;
}

/** Closes a connection now, even if its server is silent. */
export function closeClient(client: Client): void {
  client.end().catch(ignore);
  client.connection?.stream?.destroy();
}

/** Runs a query with a time limit. After a failure, the caller must close the connection. */
export function queryClient(
  client: Client,
  query: Query,
  timeoutMs: number = QUERY_TIMEOUT_MS,
): Promise<Result> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void =>
      reject(new Error(`PostgresStore: the database did not answer within ${timeoutMs} ms.`));
    const answer = client.query(query).then(resolve, reject);
    const timer = clock.startBackgroundTimer(timeoutMs, giveUp, undefined);
    void answer.then(() => timer.cancel());
  });
}

export async function queryPool(pool: Pool, query: Query): Promise<Result> {
  const client = await takeClient(pool);
  let mustClose = false;
  try {
    return await queryClient(client, query);
  } catch (error) {
    // After a failover, for one, only a new connection reaches the new primary.
    mustClose = sqlStateOf(error) !== LOCK_TIMEOUT;
    throw error;
  } finally {
    client.off('error', ignore);
    client.release(mustClose);
  }
}

/** An error can come before a promise has resolved, and with no listener would end the process. */
function takeClient(pool: Pool): Promise<PoolClient> {
  return new Promise((resolve, reject) => {
    pool.connect((error, client) => {
      if (error) return reject(error);
      client.on('error', ignore);
      resolve(client);
    });
  });
}

/** The SQLSTATE of an error that the server sent. */
export function sqlStateOf(error: unknown): string | undefined {
  const { code, severity } = (error ?? {}) as { code?: string; severity?: string };
  return severity === undefined ? undefined : code;
}

/** For an error of a query. One with no SQLSTATE comes from the network, or from a bad setting. */
export function isTransientFailure(error: object): boolean {
  const state = sqlStateOf(error);
  if (state !== undefined) return TRANSIENT_STATES.test(state);
  return !/^TypeError|SASL/.test(describeError(error));
}

export function ignore(): void {}

function loadPg(): { Pool: new (options: object) => Pool } {
  try {
    return createRequire(import.meta.url)('pg');
  } catch (cause) {
    throw new Error(
      'new PostgresStore needs the optional package pg, which could not be loaded. Run: npm install pg',
      { cause },
    );
  }
}
