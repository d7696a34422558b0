import { MessageChannel, type MessagePort } from 'node:worker_threads';

/** Keeps the program running while there is work. Workers themselves never do. */
export class KeepAlive {
  private port: MessagePort | undefined = undefined;
  private isOn = false;

  set(on: boolean): void {
    if (on === this.isOn) return;
    this.isOn = on;
    // A timer would do too, but not under a test's fake timers.
    this.port ??= new MessageChannel().port1;
    if (on) this.port.ref();
    else this.port.unref();
  }

  close(): void {
    this.port?.close();
  }
}
