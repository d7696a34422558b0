import type { Socket } from 'node:net';
import type { Redis } from 'ioredis';
import { socketOf } from './ioredis-internals.js';

export const CHECK_MS = 250;
/** Redis is rightly silent while a large value is on its way there, at this speed or better. */
const SLOWEST_BYTES_PER_MS = 250;

/**
 * Drops a socket on which Redis has stopped answering, so that its client connects again. A machine
 * that has died or been cut off closes nothing. Silence is counted in checks and not by the clock,
 * so that a blocked event loop is not taken for it.
 */
export class SilenceDetector {
  private socket: Socket | undefined;
  private bytesRead = 0;
  private bytesSent = 0;
  private silentMs = 0;
  private hasPinged = false;

  /** `limitMs` is for connecting, and `readyLimitMs` from then on. */
  constructor(
    private readonly client: Redis,
    private readonly limitMs: number,
    private readonly readyLimitMs: number,
  ) {}

  /** To be called every `CHECK_MS`. */
  check(): void {
    const socket = socketOf(this.client);
    if (socket === undefined || socket.destroyed) return;
    if (socket !== this.socket || socket.bytesRead !== this.bytesRead) return this.heard(socket);
    this.silentMs += CHECK_MS;
    const isReady = this.client.status === 'ready';
    const limitMs = isReady ? this.readyLimitMs : this.limitMs;
    const uploadMs = Math.floor((socket.bytesWritten - this.bytesSent) / SLOWEST_BYTES_PER_MS);
    if (this.silentMs >= limitMs + uploadMs) {
      socket.destroy();
    } else if (isReady && !this.hasPinged && this.silentMs >= limitMs / 2) {
      this.hasPinged = true;
      this.client.ping().catch(() => undefined);
    }
  }

  private heard(socket: Socket): void {
    this.socket = socket;
    this.bytesRead = socket.bytesRead;
    this.bytesSent = socket.bytesWritten - socket.writableLength;
    this.silentMs = 0;
    this.hasPinged = false;
  }
}
