import { clock, type Timer } from '../../core/index.js';
import { ClientGroup } from './client-group.js';
import type { Endpoint } from './endpoint.js';
import { ReconnectDelays } from './reconnect-delays.js';
import { isRefusal, isTransient } from './replies.js';

interface SubscriptionListener {
  onMessage(text: string, channel: string): void;
  onRefused?(error: Error): void;
}

/** Listens to channels on a socket of its own, until closed. It never keeps a program alive. */
export class Subscription {
  private group: ClientGroup;
  private retry: Timer | undefined;
  private readonly delays = new ReconnectDelays();
  private isClosed = false;

  constructor(
    private readonly endpoint: Endpoint,
    private readonly channels: readonly [string, ...string[]],
    private readonly listener: SubscriptionListener,
  ) {
    this.group = this.open();
  }

  reconnect(): void {
    this.group.reconnect();
  }

  close(): void {
    this.isClosed = true;
    this.retry?.cancel();
    this.group.close();
  }

  private open(): ClientGroup {
    const group = new ClientGroup(this.endpoint, this.channels[0], {
      keepsProgramAlive: false,
      isSubscriber: true,
      // ioredis would wait for its next try on a timer that keeps the program alive.
      isInUse: () => false,
      onError: () => undefined,
    });
    const { client } = group;
    client.on('message', (channel: string, text: string) => {
      if (!this.isClosed) this.listener.onMessage(text, channel);
    });
    client.on('end', () => this.openLater());
    client.subscribe(...this.channels).catch((error: Error) => {
      if (isTransient(error)) group.reconnect();
      else if (isRefusal(error) && client.status === 'ready') this.listener.onRefused?.(error);
    });
    return group;
  }

  private openLater(): void {
    if (this.isClosed || this.retry !== undefined) return;
    const reopen = (): void => {
      this.retry = undefined;
      this.group = this.open();
    };
    this.retry = clock.startBackgroundTimer(this.delays.next(), reopen, undefined);
  }
}
