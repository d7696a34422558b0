import { filter, firstValueFrom } from 'rxjs';
import { MemoryStore, runWorkflow, type Workflow, type WorkflowStore } from 'taskloom';
import { gate } from '../support/turns.js';

/** Resolves with the first saved snapshot that is in `state`, or that passes the test. */
export function reaches(workflow: Workflow, state) {
  const test = typeof state === 'function' ? state : (snapshot) => snapshot.matches(state);
  return firstValueFrom(workflow.snapshot$.pipe(filter<ReturnType<typeof test>>(test)));
}

export function stop(workflow: Workflow) {
  return workflow[Symbol.asyncDispose]();
}

export async function recordIn(store: WorkflowStore, id: string) {
  await using claim = await store.claim(id);
  return claim.record;
}

export async function storeWith(id: string, record: string) {
  const store = new MemoryStore();
  await using claim = await store.claim(id);
  await claim.save(record);
  return store;
}

/** A store whose saves the test can watch, hold up and fail. */
export class TestStore implements WorkflowStore {
  readonly inner = new MemoryStore();
  readonly saved: string[] = [];
  readonly lease = new AbortController();
  beforeSave: (record: string) => unknown = () => undefined;

  async claim(id: string) {
    const claim = await this.inner.claim(id);
    const save = async (record: string) => {
      await this.beforeSave(record);
      await claim.save(record);
      this.saved.push(record);
    };
    return { ...claim, save, lost: this.lease.signal };
  }

  /** Holds up the next save until the gate opens. */
  holdNextSave() {
    const held = gate();
    this.beforeSave = () => {
      this.beforeSave = () => undefined;
      return held.promise;
    };
    return held;
  }
}

/** Runs a stored id until its first save, or until `until` holds, and then stops it. */
export async function interrupt(machine, store: WorkflowStore, until: unknown = () => true) {
  await using workflow = runWorkflow(machine, { id: 'a', store });
  return await reaches(workflow, until);
}
