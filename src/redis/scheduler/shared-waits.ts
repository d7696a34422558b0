import { clock } from '../../core/index.js';
import { scopeNameOf, type Key } from './names.js';
import { OVERALL_SCOPE, type ScopeWait, type Wake } from './protocol.js';

/** Why Redis turned a scope's first task away, and when to ask again, on `clock.elapsed()`. */
export interface SharedWait extends Pick<ScopeWait, 'reason' | 'weight' | 'rateIndex'> {
  readonly key: Key | undefined;
  dueAt: number;
}

/** The scopes in which Redis has this process down as a waiter. */
export class SharedWaits {
  /** By the name of the scope, which is how a wake refers to it. */
  private readonly waits = new Map<string, SharedWait>();

  get size(): number {
    return this.waits.size;
  }

  get(key: Key | undefined): SharedWait | undefined {
    return this.waits.size === 0 ? undefined : this.waits.get(nameOf(key));
  }

  /** How long a task of this weight should not be asked for. A lighter one than was refused may fit. */
  waitMs(key: Key | undefined, weight: number): number {
    const wait = this.get(key);
    if (wait === undefined || (wait.reason === 'rate' && weight < wait.weight)) return 0;
    return Math.max(wait.dueAt - clock.elapsed(), 0);
  }

  set(wait: SharedWait): void {
    this.waits.set(nameOf(wait.key), wait);
  }

  delete(key: Key | undefined): boolean {
    return this.waits.size > 0 && this.waits.delete(nameOf(key));
  }

  /** Brings a wait forward, and returns it if there is one. */
  wake({ name, inMs }: Wake): SharedWait | undefined {
    const wait = this.waits.get(name);
    if (wait !== undefined) wait.dueAt = Math.min(wait.dueAt, clock.elapsed() + inMs);
    return wait;
  }

  /** Forgets them all, and returns their keys. */
  clear(): (Key | undefined)[] {
    const keys = [...this.waits.values()].map(({ key }) => key);
    this.waits.clear();
    return keys;
  }
}

function nameOf(key: Key | undefined): string {
  return key === undefined ? OVERALL_SCOPE : scopeNameOf(key);
}
