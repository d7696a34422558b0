import { MessageChannel } from 'node:worker_threads';
import type { KeepAlive } from '../../pool/index.js';

// One listener serves every pool, so that many pools draw no warning from Node.
const beforeExitCallbacks = new Set<() => void>();

function runBeforeExitCallbacks(): void {
  for (const callback of beforeExitCallbacks) callback();
}

/** Holds the event loop open with a port. A timer would do too, but not under a test's fake timers. */
export class PortKeepAlive implements KeepAlive {
  private channel: MessageChannel | undefined = undefined;
  private isOn = false;

  /** `beforeExit` is called when the program has nothing left to do, and may give it more. */
  constructor(private readonly beforeExit: (() => void) | undefined) {}

  set(isNeeded: boolean): void {
    if (isNeeded === this.isOn) return;
    this.isOn = isNeeded;
    const { port1 } = (this.channel ??= this.open());
    if (isNeeded) port1.ref();
    else port1.unref();
  }

  close(): void {
    this.channel?.port1.close();
    if (this.beforeExit === undefined) return;
    beforeExitCallbacks.delete(this.beforeExit);
    if (beforeExitCallbacks.size === 0) process.off('beforeExit', runBeforeExitCallbacks);
  }

  private open(): MessageChannel {
    if (this.beforeExit !== undefined) {
      if (beforeExitCallbacks.size === 0) process.on('beforeExit', runBeforeExitCallbacks);
      beforeExitCallbacks.add(this.beforeExit);
    }
    const channel = new MessageChannel();
    // Deno waits only for a port that has a listener.
    channel.port1.on('message', () => undefined);
    return channel;
  }
}
