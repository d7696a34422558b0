import { clock, post, quote, Task, type WaitDescription } from '../../core/index.js';
import { Board } from './board.js';
import { CallQueue } from './call-queue.js';
import type { Call, Place } from './call.js';
import { KeepAlive } from './keep-alive.js';
import { ProcessLink } from './links/process-link.js';
import { ThreadLink } from './links/thread-link.js';
import { Member, type Roster } from './member.js';
import type { Settings } from './options.js';

// A module that fails to load is not tried again for this long, however many calls arrive.
const RELOAD_AFTER_MS = 1000;

/** The workers that serve one queue. It starts them as calls need them. */
export class Crew implements Place, Roster {
  private readonly members = new Set<Member>();
  private readonly board: Board | undefined;
  private readonly queue: CallQueue;
  private readonly keepAlive = new KeepAlive();
  private isPosted = false;
  private onEnded: (() => void) | undefined = undefined;
  private closing: { readonly reason: unknown } | undefined = undefined;

  constructor(
    private readonly settings: Settings,
    /** The last failure to load, which the crews of one pool share. */
    private readonly loading: { failure?: { readonly error: unknown; readonly until: number } },
  ) {
    const sharesMemory = settings.isolation === 'thread';
    this.queue = new CallQueue((this.board = sharesMemory ? new Board() : undefined));
  }

  get running(): Task<unknown>[] {
    return [...this.members].flatMap(({ call }) => (call ? [call.driver.task] : []));
  }

  add(call: Call): void {
    call.place = this;
    this.queue.add(call);
    this.postUpdate();
  }

  /** Stops the workers once the calls have ended, and then calls back. */
  retire(onEnded: () => void): void {
    this.onEnded ??= onEnded;
    this.postUpdate();
  }

  cancelAll(reason: unknown): void {
    this.closing = { reason };
    this.queue.withdrawOffers();
    for (let call; (call = this.queue.take());) call.driver.tryCancel(reason);
    for (const task of this.running) task.cancel(reason);
  }

  cancel(call: Call): void {
    if (this.queue.tryRemove(call)) call.driver.tryCancel();
    else call.driver.runElsewhere();
    this.postUpdate();
  }

  describe(): WaitDescription {
    const { isolation, moduleUrl, size } = this.settings;
    const tasks = this.running;
    const module = quote(moduleUrl.slice(moduleUrl.lastIndexOf('/') + 1));
    if (tasks.length < size) return { text: `a worker ${isolation} to start and load ${module}` };
    return { text: `a free worker ${isolation} for ${module} (${size} of ${size} busy)`, tasks };
  }

  takeClaimed(ticket: number): Call {
    return this.queue.takeClaimed(ticket);
  }

  changed(member: Member): void {
    if (this.closing !== undefined) member.call?.driver.task.cancel(this.closing.reason);
    this.update();
  }

  failed(label: string, error: unknown, whileLoading: boolean): void {
    if (whileLoading) this.loading.failure = { error, until: clock.elapsed() + RELOAD_AFTER_MS };
    if (whileLoading && !this.has('ready')) this.failQueued(error);
    else reportStray(label, error);
  }

  gone(member: Member): void {
    this.members.delete(member);
    const orphan = this.queue.takeOrphan(member.link.id);
    if (orphan !== undefined) this.queue.add(orphan);
    this.update();
  }

  private postUpdate(): void {
    if (this.isPosted) return;
    this.isPosted = true;
    post((crew) => {
      crew.isPosted = false;
      crew.update();
    }, this);
  }

  private update(): void {
    let busy = 0;
    for (const member of this.members) {
      for (let call; member.isIdle && (call = this.queue.take());) {
        if (call.driver.isCancelRequested) call.driver.tryCancel();
        else member.start(call);
      }
      if (this.onEnded && this.queue.size === 0 && member.call === undefined) member.stop();
      if (member.call !== undefined || member.state === 'stopping') busy++;
    }
    if (this.queue.size > 0) this.hire();
    if (busy > 0) this.queue.offer();
    this.keepAlive.set(busy > 0 || this.queue.size > 0);
    if (this.onEnded === undefined || this.members.size + this.queue.size > 0) return;
    this.keepAlive.close();
    this.onEnded();
  }

  private hire(): void {
    const { settings, members, board } = this;
    if (members.size === settings.size) return;
    const { failure } = this.loading;
    if (failure !== undefined && clock.elapsed() < failure.until) {
      if (!this.has('ready')) this.failQueued(failure.error);
      return;
    }
    let wanted = this.queue.size - [...members].filter(({ state }) => state === 'loading').length;
    try {
      for (; wanted > 0 && members.size < settings.size; wanted--) {
        members.add(
          new Member(this, settings.graceMs, (listener) =>
            board ? new ThreadLink(settings, board, listener) : new ProcessLink(settings, listener),
          ),
        );
      }
    } catch (error) {
      this.failed(`worker ${settings.isolation}`, error, true);
    }
  }

  private has(state: Member['state']): boolean {
    return [...this.members].some((member) => member.state === state);
  }

  private failQueued(error: unknown): void {
    const calls: Call[] = [];
    for (let call; (call = this.queue.take());) calls.push(call);
    for (const call of calls) call.fail(error);
  }
}

// No call was on the worker, so a task is made for the report to name.
function reportStray(name: string, error: unknown): void {
  void Task.run(() => Promise.reject(error), { name });
}
