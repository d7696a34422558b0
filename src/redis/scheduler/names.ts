// How a scheduler's name and its tasks' keys become parts of Redis keys.
import { describeValue, type Rule } from '../../core/index.js';
import type { Endpoint } from '../connection/endpoint.js';
import { toKeyPart } from '../key-text.js';
import { FORMAT_VERSION } from './protocol.js';

export type Key = string | number;

const LONGEST_TEXT = 4096;

export const nameRule: Rule = {
  expected: `a string of 1 to ${LONGEST_TEXT} characters`,
  hasType: (value) => typeof value === 'string',
  inRange: (name: string) => name.length > 0 && name.length <= LONGEST_TEXT,
};

/** Why a task's key cannot be shared between processes, if it cannot. */
export function keyProblem(key: unknown): string | undefined {
  if (key === undefined || typeof key === 'number') return undefined;
  if (typeof key !== 'string') {
    return `a shared key must be a string or a number, but got ${describeValue(key)}. Pass an id.`;
  }
  if (key.length <= LONGEST_TEXT) return undefined;
  return `its key has ${key.length} characters, and a shared key may have ${LONGEST_TEXT}. Pass a hash of it.`;
}

export function prefixOf(endpoint: Endpoint, name: string): string {
  return `taskloom-limit:${FORMAT_VERSION}:${endpoint.keyPart(name)}`;
}

/** `1` and `'1'` are different keys, as they are in one process. */
export function scopeNameOf(key: Key): string {
  return `${typeof key}:${toKeyPart(String(key))}`;
}
