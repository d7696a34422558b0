/** Keeps the latest `limit` items. */
export class History<T> {
  private readonly items: T[] = [];
  private oldest = 0;

  constructor(private readonly limit: number) {}

  add(item: T): void {
    if (this.items.length < this.limit) this.items.push(item);
    else if (this.limit > 0) {
      this.items[this.oldest] = item;
      this.oldest = (this.oldest + 1) % this.limit;
    }
  }

  /** Oldest first. */
  toArray(): T[] {
    return this.items.slice(this.oldest).concat(this.items.slice(0, this.oldest));
  }
}
