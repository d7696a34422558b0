import type { TaskScheduler } from '../../core/index.js';

/** The schedulers that tasks have been queued on. It keeps none of them alive. */
export class SeenSchedulers {
  private readonly byId = new Map<number, WeakRef<TaskScheduler>>();
  private readonly collected = new FinalizationRegistry<number>((id) => this.byId.delete(id));

  add(scheduler: TaskScheduler): void {
    if (this.byId.has(scheduler.id)) return;
    this.byId.set(scheduler.id, new WeakRef(scheduler));
    this.collected.register(scheduler, scheduler.id);
  }

  toArray(): TaskScheduler[] {
    return [...this.byId.values()].flatMap((reference) => reference.deref() ?? []);
  }
}
