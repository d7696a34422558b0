import { check, rules } from '../core/index.js';
import { WorkflowClaimError } from './errors.js';
import type { WorkflowClaim, WorkflowStore } from './store.js';

/** Keeps workflows for as long as the store object lives. For tests and browsers. */
export class MemoryStore implements WorkflowStore {
  /** `serveWorkflows` and `WorkflowClient` accept this store. Hosted runs have ids of their own. */
  readonly canBeHosted = true;
  readonly #records = new Map<string, string>();
  readonly #owners = new Map<string, WorkflowClaim>();

  /** Takes `id` at once, or rejects with `WorkflowClaimError`. There is no wait to cancel. */
  claim(id: string): Promise<WorkflowClaim> {
    check('MemoryStore.claim', 'id', id, rules.string);
    if (this.#owners.has(id)) return Promise.reject(new WorkflowClaimError(id, 'taken'));
    const isOwner = (): boolean => this.#owners.get(id) === claim;
    const write = async (record?: string): Promise<void> => {
      if (!isOwner()) throw new WorkflowClaimError(id, 'lost');
      if (record === undefined) this.#records.delete(id);
      else this.#records.set(id, record);
    };
    const release = async (): Promise<void> => {
      if (isOwner()) this.#owners.delete(id);
    };
    const claim: WorkflowClaim = {
      record: this.#records.get(id),
      save: write,
      remove: () => write(),
      release,
      [Symbol.asyncDispose]: release,
    };
    this.#owners.set(id, claim);
    return Promise.resolve(claim);
  }
}
