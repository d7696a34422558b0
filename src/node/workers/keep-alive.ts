import { MessageChannel, type MessagePort } from 'node:worker_threads';
import type { KeepAlive } from '../../pool/index.js';

// One listener serves every pool, so that many pools draw no warning from Node.
const beforeExitCallbacks = new Set<() => void>();

function runBeforeExitCallbacks(): void {
  for (const callback of beforeExitCallbacks) callback();
}

/** Holds the event loop open with a port. A timer would do too, but not under a test's fake timers. */
export class PortKeepAlive implements KeepAlive {
  private port: MessagePort | undefined = undefined;
  private isOn = false;

  /** `beforeExit` is called when the program has nothing left to do, and may give it more. */
  constructor(private readonly beforeExit: (() => void) | undefined) {}

  set(isNeeded: boolean): void {
    if (isNeeded === this.isOn) return;
    this.isOn = isNeeded;
    this.port ??= this.open();
    if (isNeeded) this.port.ref();
    else this.port.unref();
  }

  close(): void {
    this.port?.close();
    if (this.beforeExit === undefined) return;
    beforeExitCallbacks.delete(this.beforeExit);
    if (beforeExitCallbacks.size === 0) process.off('beforeExit', runBeforeExitCallbacks);
  }

  private open(): MessagePort {
    if (this.beforeExit !== undefined) {
      if (beforeExitCallbacks.size === 0) process.on('beforeExit', runBeforeExitCallbacks);
      beforeExitCallbacks.add(this.beforeExit);
    }
    return new MessageChannel().port1;
  }
}
