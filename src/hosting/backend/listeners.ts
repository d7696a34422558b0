import type { Notice } from './backend.js';

type Listener = (notice: Notice) => void;

/** Those who listen to a backend. Its source of notices is open only while there are some. */
export class Listeners {
  private readonly listeners = new Set<Listener>();
  private closeSource: (() => void) | undefined = undefined;

  constructor(private readonly openSource: () => () => void) {}

  /** Returns the function that removes the listener. */
  add(listener: Listener): () => void {
    this.listeners.add(listener);
    this.closeSource ??= this.openSource();
    return () => {
      if (!this.listeners.delete(listener) || this.listeners.size > 0) return;
      this.closeSource?.();
      this.closeSource = undefined;
    };
  }

  notify(notice: Notice): void {
    for (const listener of this.listeners) listener(notice);
  }
}
