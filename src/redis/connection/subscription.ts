import { clearTimeout, setTimeout } from 'node:timers';
import { ClientGroup } from './client-group.js';
import type { Endpoint } from './endpoint.js';
import { isRefusal, isTransient } from './replies.js';

const RETRY_STEP_MS = 50;
const LONGEST_RETRY_MS = 1000;

export interface SubscriptionListener {
  onMessage(text: string): void;
  /** Called at first and after each reconnect. Messages sent in between are lost. */
  onSubscribed?: (() => void) | undefined;
  onRefused(error: Error): void;
}

/** Listens to one channel on a socket of its own, until closed. It never keeps a program alive. */
export class Subscription {
  private group: ClientGroup;
  private retry: NodeJS.Timeout | undefined;
  private failures = 0;
  private isClosed = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly channel: string,
    private readonly listener: SubscriptionListener,
  ) {
    this.group = this.open();
  }

  reconnect(): void {
    this.group.reconnect();
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.retry);
    this.group.close();
  }

  private open(): ClientGroup {
    const group = new ClientGroup(this.endpoint, this.channel, {
      keepsProgramAlive: false,
      isSubscriber: true,
      // ioredis would wait for its next try on a timer that keeps the program alive.
      isInUse: () => false,
      onError: () => undefined,
    });
    const { client } = group;
    client.on('message', (_, text: string) => this.isClosed || this.listener.onMessage(text));
    client.on('end', () => this.openLater());
    client.subscribe(this.channel).then(
      () => {
        this.failures = 0;
        if (!this.isClosed) this.listener.onSubscribed?.();
      },
      (error: Error) => {
        if (isTransient(error)) group.reconnect();
        else if (isRefusal(error) && client.status === 'ready') this.listener.onRefused(error);
      },
    );
    return group;
  }

  private openLater(): void {
    if (this.isClosed || this.retry !== undefined) return;
    const delayMs = Math.min(++this.failures * RETRY_STEP_MS, LONGEST_RETRY_MS);
    this.retry = setTimeout(() => {
      this.retry = undefined;
      this.group = this.open();
    }, delayMs).unref();
  }
}
