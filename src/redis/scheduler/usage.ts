import { scopeNameOf, type Key } from './names.js';
import { OVERALL_SCOPE, type ScopeReport } from './protocol.js';

/** The scopes of one call. A key's index in `keys` is its index in `scopes`. */
export class Report {
  /** The first is `undefined`, for the overall scope. */
  readonly keys: (Key | undefined)[] = [];
  readonly scopes: ScopeReport[] = [];
  private readonly indexes = new Map<Key | undefined, number>();

  constructor(private readonly describe: (key: Key | undefined) => Omit<ScopeReport, 'name'>) {}

  /** Adds the key's scope, unless it is there already. */
  indexOf(key: Key | undefined): number {
    let index = this.indexes.get(key);
    if (index === undefined) {
      this.indexes.set(key, (index = this.keys.push(key) - 1));
      const name = key === undefined ? OVERALL_SCOPE : scopeNameOf(key);
      this.scopes.push({ name, ...this.describe(key) });
    }
    return index;
  }
}

interface Counts {
  running: number;
  started: number;
}

/** What this process runs, and what it has started since it last told Redis. */
export class Usage {
  private readonly overall: Counts = { running: 0, started: 0 };
  /** Only keys that run something, or have something to report. */
  private readonly byKey = new Map<Key, Counts>();
  private changedKeys = new Set<Key>();

  /** Whether a key that runs something would be left out of a report that is no renewal. */
  get hasUnchangedKeys(): boolean {
    for (const key of this.byKey.keys()) if (!this.changedKeys.has(key)) return true;
    return false;
  }

  /** Has the next report include the key. */
  touch(key: Key | undefined): void {
    if (key !== undefined) this.changedKeys.add(key);
  }

  add(key: Key | undefined, running: number, started: number): void {
    this.overall.running += running;
    this.overall.started += started;
    if (key === undefined) return;
    const counts = this.countsOf(key);
    counts.running += running;
    counts.started += started;
  }

  /** Hands over what has changed. A renewal also lists every key that runs something. */
  takeReport(isRenewal: boolean, keepsPlace: (key: Key) => boolean): Report {
    const changed = this.changedKeys;
    this.changedKeys = new Set();
    if (isRenewal) for (const key of this.byKey.keys()) changed.add(key);
    const report = new Report((key) => {
      const counts = key === undefined ? this.overall : this.byKey.get(key);
      const { running = 0, started = 0 } = counts ?? {};
      if (counts !== undefined) counts.started = 0;
      if (key === undefined) return { running, started, isChanged: true, keepsPlace: false };
      if (running === 0) this.byKey.delete(key);
      return { running, started, isChanged: changed.has(key), keepsPlace: keepsPlace(key) };
    });
    report.indexOf(undefined);
    for (const key of changed) report.indexOf(key);
    return report;
  }

  /** Takes back a report that may not have reached Redis. At worst its starts count twice. */
  restore({ keys, scopes }: Report): void {
    scopes.forEach(({ started, isChanged }, index) => {
      const key = keys[index];
      if (isChanged) (key === undefined ? this.overall : this.countsOf(key)).started += started;
    });
  }

  private countsOf(key: Key): Counts {
    let counts = this.byKey.get(key);
    if (counts === undefined) this.byKey.set(key, (counts = { running: 0, started: 0 }));
    this.changedKeys.add(key);
    return counts;
  }
}
