/**
 * Redis gave no answer in time, or refused the login. The message names the address, and never the
 * password. The next call connects afresh.
 */
export class RedisUnreachableError extends Error {
  /** Always `'RedisUnreachableError'`. */
  override readonly name = 'RedisUnreachableError';
}
