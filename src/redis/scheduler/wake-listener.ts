import { clock } from '../../core/index.js';
import type { ManagedConnection } from '../connection/managed-connection.js';

const BLOCK_SECONDS = 5;
const RETRY_MS = 250;

export interface WakeReceiver {
  isWaiting(): boolean;
  /** `text` is a list of `Wake`s, as JSON. */
  woken(text: string): void;
  /** Wakes may have been missed, and Redis may be away. */
  interrupted(): void;
}

/** Blocks on a member's list of wakes, for as long as the member waits for something. */
export class WakeListener {
  private isListening = false;

  constructor(
    private readonly connection: ManagedConnection,
    private readonly list: string,
    private readonly receiver: WakeReceiver,
  ) {}

  listen(): void {
    if (!this.isListening) void this.loop();
  }

  private async loop(): Promise<void> {
    this.isListening = true;
    while (this.receiver.isWaiting()) {
      try {
        const item = await this.connection.blockingClient.blpop(this.list, BLOCK_SECONDS);
        if (item !== null) this.receiver.woken(item[1]);
      } catch {
        if (!this.receiver.isWaiting()) break;
        this.receiver.interrupted();
        await new Promise((resolve) => clock.startBackgroundTimer(RETRY_MS, resolve, undefined));
      }
    }
    this.isListening = false;
  }
}
