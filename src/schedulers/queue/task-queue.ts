import { byPriority } from '../../containers/index.js';
import type { Task } from '../../core/index.js';
import { FifoQueue } from './fifo-queue.js';
import { KeyedQueue, type KeyedEntry } from './keyed-queue.js';

/** A task with a priority or a key, or one that arrived after a younger task. */
interface Ranked {
  readonly task: Task<unknown>;
  /** The id of the last plain task that arrived before this one. */
  readonly afterId: number;
}

export function weightOf(task: Task<unknown>): number {
  return task.options.weight ?? 1;
}

function goesBeforePlain({ priority, item }: KeyedEntry<Ranked>, plain: Task<unknown>): boolean {
  return priority === 0 ? item.afterId < plain.id : priority > 0;
}

function earlierOf(
  entry: KeyedEntry<Ranked> | undefined,
  plain: Task<unknown> | undefined,
): Task<unknown> | undefined {
  if (entry === undefined) return plain;
  return plain === undefined || goesBeforePlain(entry, plain) ? entry.item.task : plain;
}

/** Joins two lists that are each in order. */
function merge(
  entries: readonly KeyedEntry<Ranked>[],
  plainTasks: readonly Task<unknown>[],
): Task<unknown>[] {
  const merged: Task<unknown>[] = [];
  let taken = 0;
  for (const plain of plainTasks) {
    for (let entry; (entry = entries[taken]) && goesBeforePlain(entry, plain); taken++) {
      merged.push(entry.item.task);
    }
    merged.push(plain);
  }
  return merged.concat(entries.slice(taken).map((entry) => entry.item.task));
}

/**
 * Waiting tasks, by priority and then by arrival. Those whose key is busy are passed over. Plain
 * tasks, which have neither, are kept apart at the cost of one array slot each.
 */
export class TaskQueue {
  readonly byKey: KeyedQueue<Ranked>;
  private readonly plain = new FifoQueue();
  private readonly entries = new Map<Task<unknown>, KeyedEntry<Ranked>>();

  constructor(
    readonly concurrencyPerKey: number,
    /** Whether anything depends on keys. If not, they are ignored. */
    readonly readsKeys: boolean = concurrencyPerKey !== Infinity,
    private readonly fairByKey = false,
  ) {
    this.byKey = new KeyedQueue(concurrencyPerKey, fairByKey);
  }

  get size(): number {
    return this.plain.size + this.byKey.size;
  }

  /** The task to start next. */
  get next(): Task<unknown> | undefined {
    return this.byKey.size === 0 ? this.plain.first : earlierOf(this.byKey.next, this.plain.first);
  }

  add(task: Task<unknown>): void {
    const { priority = 0 } = task.options;
    const key = this.keyOf(task);
    const afterId = this.plain.lastId;
    const isPlain = priority === 0 && key === undefined && !this.fairByKey;
    if (isPlain && task.id > afterId) this.plain.push(task);
    else this.entries.set(task, this.byKey.add({ task, afterId }, key, priority));
  }

  has(task: Task<unknown>): boolean {
    return this.entries.has(task) || this.plain.has(task);
  }

  /** Returns false if the task is not here. */
  remove(task: Task<unknown>): boolean {
    const entry = this.byKey.size === 0 ? undefined : this.entries.get(task);
    if (entry === undefined) return this.plain.remove(task);
    this.entries.delete(task);
    this.byKey.remove(entry);
    return true;
  }

  /** Counts a slot that the task takes, or gives back, against its key. */
  countSlot(task: Task<unknown>, change: 1 | -1): void {
    const key = this.keyOf(task);
    if (key === undefined && !this.fairByKey) return;
    if (change === 1) this.byKey.hold(key);
    else this.byKey.release(key);
  }

  /** The task's key, if anything depends on it. */
  keyOf(task: Task<unknown>): unknown {
    return this.readsKeys ? task.options.key : undefined;
  }

  /** The first of the tasks that have this key, or that have none. */
  firstFor(key: unknown): Task<unknown> | undefined {
    const entry = this.byKey.size === 0 ? undefined : this.byKey.firstFor(key);
    return key === undefined ? earlierOf(entry, this.plain.first) : entry?.item.task;
  }

  /** The next `count` tasks to start, if no running task ends meanwhile. */
  peek(count: number): Task<unknown>[] {
    const plain = this.plain.peek(count);
    return this.byKey.size === 0 ? plain : merge(this.byKey.peek(count), plain).slice(0, count);
  }

  /** Every task, by priority and then by arrival. */
  toArray(): Task<unknown>[] {
    const entries = [...this.entries.values()].sort((a, b) => (byPriority(a, b) ? -1 : 1));
    return merge(entries, this.plain.peek(Infinity));
  }
}
