import { pbkdf2Sync } from 'node:crypto';

/** One native call, which no signal and no end of a thread can interrupt. */
export function deriveKey({ secret, rounds }: { secret: string; rounds: number }): Buffer {
  return pbkdf2Sync(secret, 'salt', rounds, 20, 'sha1');
}
