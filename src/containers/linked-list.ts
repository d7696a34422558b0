/** An item carries its own links, which saves a node for each. It can be in one list only. */
export interface Linked<Item> {
  previous: Item | undefined;
  next: Item | undefined;
}

/** Items in order of arrival. Any of them can leave in constant time. */
export class LinkedList<Item extends Linked<Item>> {
  size = 0;
  first: Item | undefined = undefined;
  private last: Item | undefined = undefined;

  has(item: Item): boolean {
    return item.previous !== undefined || item === this.first;
  }

  push(item: Item): void {
    item.previous = this.last;
    if (this.last === undefined) this.first = item;
    else this.last.next = item;
    this.last = item;
    this.size++;
  }

  /** Does nothing if the item has left already. */
  remove(item: Item): void {
    if (!this.has(item)) return;
    const { previous, next } = item;
    if (previous === undefined) this.first = next;
    else previous.next = next;
    if (next === undefined) this.last = previous;
    else next.previous = previous;
    item.previous = item.next = undefined;
    this.size--;
  }

  /** Removes the oldest item, if there is one. */
  shift(): Item | undefined {
    const { first } = this;
    if (first !== undefined) this.remove(first);
    return first;
  }

  toArray(): Item[] {
    const items: Item[] = [];
    for (let item = this.first; item !== undefined; item = item.next) items.push(item);
    return items;
  }
}
