import { byPriority, Heap, type HeapItem } from '../../containers/index.js';

/** An item's place in a `KeyedQueue`. Keep it to remove the item before its turn. */
export interface KeyedEntry<Item> extends HeapItem {
  readonly item: Item;
  readonly group: KeyGroup<Item>;
  readonly priority: number;
  readonly arrival: number;
}

/** The items that wait for one key, and how many hold it. */
class KeyGroup<Item> implements HeapItem {
  index = -1;
  held = 0;
  /** While it is suspended: the time from which `resumeDue` lets it go on. */
  resumeAt: number | undefined = undefined;
  /** The heap that `index` belongs to. */
  heap: Heap<KeyGroup<Item>> | undefined = undefined;
  readonly entries = new Heap<KeyedEntry<Item>>(byPriority);

  constructor(
    readonly key: unknown,
    /** When it last joined the back of the rotation. */
    public turn: number,
  ) {}

  get first(): KeyedEntry<Item> {
    return this.entries.first as KeyedEntry<Item>;
  }
}

function byFirstEntry<Item>(a: KeyGroup<Item>, b: KeyGroup<Item>): boolean {
  return byPriority(a.first, b.first);
}

function byTurn<Item>(a: KeyGroup<Item>, b: KeyGroup<Item>): boolean {
  const lead = a.first.priority - b.first.priority;
  return lead === 0 ? a.turn < b.turn : lead > 0;
}

function byResumeTime<Item>(a: KeyGroup<Item>, b: KeyGroup<Item>): boolean {
  return (a.resumeAt as number) < (b.resumeAt as number);
}

/**
 * Items by priority and then by arrival, where only so many may hold one key at a time. A busy key
 * blocks no other, and an idle one is forgotten. Keys compare as in a `Map`, and `undefined` has no
 * limit. Each change takes logarithmic time.
 */
export class KeyedQueue<Item> {
  /** How many items wait. */
  size = 0;
  private readonly groups = new Map<unknown, KeyGroup<Item>>();
  /** The groups that have an item that could go now. */
  private readonly open: Heap<KeyGroup<Item>>;
  private readonly suspended = new Heap<KeyGroup<Item>>(byResumeTime);
  private sequence = 0;

  /** With `takesTurns`, keys of equal priority go in rotation instead of by arrival. */
  constructor(
    readonly limitPerKey: number,
    readonly takesTurns = false,
  ) {
    this.open = new Heap<KeyGroup<Item>>(takesTurns ? byTurn : byFirstEntry);
  }

  /** The entry that `take` would give. */
  get next(): KeyedEntry<Item> | undefined {
    return this.open.first?.first;
  }

  /** When the first suspended key is due to resume. `Infinity` if none is. */
  get nextResumeAt(): number {
    return this.suspended.first?.resumeAt ?? Infinity;
  }

  add(item: Item, key: unknown, priority = 0): KeyedEntry<Item> {
    const group = this.groupOf(key);
    const entry: KeyedEntry<Item> = { index: -1, item, group, priority, arrival: this.sequence++ };
    this.size++;
    group.entries.place(entry);
    if (group.first === entry) group.resumeAt = undefined;
    this.update(group);
    return entry;
  }

  /** Does nothing if the entry has left already. */
  remove(entry: KeyedEntry<Item>): void {
    if (entry.index < 0) return;
    const { group } = entry;
    this.size--;
    if (group.first === entry) group.resumeAt = undefined;
    group.entries.remove(entry);
    this.update(group);
  }

  /** Removes the first item whose key has room. It holds that key until `release`. */
  take(): Item | undefined {
    const entry = this.next;
    if (entry === undefined) return undefined;
    this.hold(entry.group.key);
    this.remove(entry);
    return entry.item;
  }

  /** Counts one more holder of the key, whatever its limit, and uses up its turn. */
  hold(key: unknown): void {
    const group = this.groupOf(key);
    group.held++;
    group.turn = this.sequence++;
    this.update(group);
  }

  release(key: unknown): void {
    const group = this.groupOf(key);
    group.held--;
    this.update(group);
  }

  /** The entries that `count` calls of `take` would give, if keys do not take turns. */
  peek(count: number): KeyedEntry<Item>[] {
    const entries: KeyedEntry<Item>[] = [];
    for (let entry; entries.length < count && (entry = this.next) !== undefined;) {
      entries.push(entry);
      entry.group.held++;
      entry.group.entries.remove(entry);
      this.update(entry.group);
    }
    for (const entry of entries) {
      entry.group.held--;
      entry.group.entries.place(entry);
      this.update(entry.group);
    }
    return entries;
  }

  /** Passes over a key until it is resumed, or until another item is the first for that key. */
  suspend(key: unknown, resumeAt: number): void {
    this.setResumeTime(key, resumeAt);
  }

  resume(key: unknown): void {
    this.setResumeTime(key, undefined);
  }

  /** Resumes every key that was suspended until `now` or earlier. */
  resumeDue(now: number): void {
    for (let group; (group = this.suspended.first) && (group.resumeAt as number) <= now;) {
      this.resume(group.key);
    }
  }

  /** Whether the key has as many holders as it may. */
  isBusy(key: unknown): boolean {
    return key !== undefined && (this.groups.get(key)?.held ?? 0) >= this.limitPerKey;
  }

  /** The first of the entries that wait for the key. */
  firstFor(key: unknown): KeyedEntry<Item> | undefined {
    return this.groups.get(key)?.entries.first;
  }

  private setResumeTime(key: unknown, resumeAt: number | undefined): void {
    const group = this.groups.get(key);
    if (group === undefined) return;
    group.resumeAt = resumeAt;
    this.update(group);
  }

  private groupOf(key: unknown): KeyGroup<Item> {
    let group = this.groups.get(key);
    if (group === undefined) this.groups.set(key, (group = new KeyGroup(key, this.sequence++)));
    return group;
  }

  private update(group: KeyGroup<Item>): void {
    const isEmpty = group.entries.size === 0;
    const isBusy = group.held >= this.limitPerKey && group.key !== undefined;
    const wanted = group.resumeAt === undefined ? this.open : this.suspended;
    const heap = isEmpty || isBusy ? undefined : wanted;
    if (heap !== group.heap) group.heap?.remove(group);
    group.heap = heap;
    heap?.place(group);
    if (isEmpty && group.held === 0) this.groups.delete(group.key);
  }
}
