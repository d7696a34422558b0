/**
 * Where workflows are kept: one record of text for each id, and at most one live owner of it.
 * A store never looks inside a record, and checks ownership and writes in one atomic operation.
 */
export interface WorkflowStore {
  /**
   * Makes the caller the one owner of `id`, which may be any string. Rejects with
   * `WorkflowClaimError` if the id has a live owner; a dead owner's claim is taken over. A store
   * that has to wait for that gives up when `signal` aborts.
   */
  claim(id: string, options?: { signal?: AbortSignal | undefined }): Promise<WorkflowClaim>;
}

/** The right to write one id's record. Its owner makes one call at a time. */
export interface WorkflowClaim extends AsyncDisposable {
  /** The record as it stood when the claim was made, or `undefined` if there was none. */
  readonly record: string | undefined;
  /**
   * Aborts, with a `WorkflowClaimError`, when the store learns that the claim is lost, as when a
   * lease ends. A store whose claims last as long as their owners leaves it out.
   */
  readonly lost?: AbortSignal | undefined;
  /**
   * Replaces the record, wholly or not at all, and resolves once it is durable. After the claim has
   * been lost or released, it writes nothing and rejects with `WorkflowClaimError`.
   */
  save(record: string): Promise<void>;
  /** Deletes the record, so that the id starts afresh. It is refused whenever `save` would be. */
  remove(): Promise<void>;
  /** Gives up the id. It may be called again, and never disturbs a later owner. */
  release(): Promise<void>;
}
