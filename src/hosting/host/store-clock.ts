import { clock } from '../../core/index.js';

/** The store's time, as this process can tell it. It errs ahead, so no deadline is set too early. */
export class StoreClock {
  private offsetMs = Number.NaN;

  now(): number {
    return Math.ceil(clock.elapsed() + this.offsetMs);
  }

  /** Makes a call whose reply has the store's time, and learns from it. */
  async timing<Reply extends { readonly now: number }>(call: () => Promise<Reply>): Promise<Reply> {
    const sentAtMs = clock.elapsed();
    const reply = await call();
    // The store read its clock, to a whole millisecond, at some point during the call.
    const [least, most] = [reply.now - clock.elapsed() - 1, reply.now - sentAtMs];
    if (!(this.offsetMs >= least && this.offsetMs <= most)) this.offsetMs = most;
    return reply;
  }
}
