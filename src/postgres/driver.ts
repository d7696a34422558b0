// All that the store knows of `pg`. Its types are not imported, so that users need no @types/pg.
import { createRequire } from 'node:module';
import { describeError, hasMethod } from '../core/index.js';

const CONNECT_TIMEOUT_MS = 10_000;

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
  readonly query_timeout?: number;
}

export interface Queryable {
  query(query: Query): Promise<{ rows: Record<string, unknown>[] }>;
}

interface Emitter {
  on(event: string, listener: (argument: never) => void): unknown;
  off(event: string, listener: (argument: never) => void): unknown;
}

export interface Client extends Queryable, Emitter {
  connect(): Promise<unknown>;
  end(): Promise<void>;
  unref(): void;
  /** Unpublished. Without it, closing waits for the server. */
  readonly connection?: { readonly stream?: { destroy(): void } };
}

export interface Pool extends Queryable, Emitter {
  readonly totalCount: number;
  readonly ending?: boolean;
  readonly options: { readonly max: number };
  /** Unpublished. Without it, the class comes from the installed `pg`. */
  readonly Client?: ClientClass;
  end(): Promise<void>;
}

type ClientClass = new (options: object) => Client;

export function isPool(value: unknown): boolean {
  return hasMethod(value, 'query') && typeof (value as Pool).totalCount === 'number';
}

export function createPool(connectionString: string): Pool {
  const settings = { connectionTimeoutMillis: CONNECT_TIMEOUT_MS, keepAlive: true };
  return new (loadPg().Pool)({ connectionString, allowExitOnIdle: true, ...settings });
}

/** A connection with the pool's settings that takes no place in it. It has not yet connected. */
export function createClient(pool: Pool): Client {
  const client = new (pool.Client ?? loadPg().Client)(pool.options);
  client.on('error', ignore);
  return client;
}

/** Closes a connection now, even if its server is silent. */
export function closeClient(client: Client): void {
  client.end().catch(ignore);
  client.connection?.stream?.destroy();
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

function loadPg(): { Pool: new (options: object) => Pool; Client: ClientClass } {
  try {
    return createRequire(import.meta.url)('pg');
  } catch (cause) {
    throw new Error(
      'new PostgresStore needs the optional package pg, which could not be loaded. Run: npm install pg',
      { cause },
    );
  }
}
