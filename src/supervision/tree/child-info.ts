import type { RestartMode } from '../options.js';

/** A supervised child, as it was when `children()` was called. */
export interface ChildInfo {
  /** The name that it was given. */
  readonly name: string;
  /** Which key it has: `run`, `receive`, `logic` or `supervisor`. */
  readonly kind: 'task' | 'actor' | 'logic' | 'supervisor';
  /** `waiting` is for its first start, and `restarting` for a later one. */
  readonly status: 'waiting' | 'starting' | 'running' | 'stopping' | 'restarting' | 'stopped';
  /** Its `restart` option. */
  readonly restart: RestartMode;
  /** How often it has been restarted. The count starts again if its supervisor is restarted. */
  readonly restarts: number;
  /** What it last crashed with, if it has. */
  readonly lastError: unknown;
}
