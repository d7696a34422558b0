import { createActor, type AnyMachineSnapshot, type AnyStateMachine } from 'xstate';
import { quote } from '../core/index.js';
import { deserialize } from '../serialization/index.js';
import type { ActorTree, Seed } from './actor-tree.js';
import { capture } from './capture.js';
import { WorkflowRecordError } from './errors.js';
import { readRecord, writeRecord, type StoredWorkflow } from './record.js';
import { blaming, restore } from './restore.js';
import type { WorkflowClaim } from './store.js';

/** How a workflow ended in an earlier run. */
export interface Finished {
  readonly faulted: boolean;
  readonly outcome: unknown;
  readonly snapshot: AnyMachineSnapshot | undefined;
}

export function freshSeed(machine: AnyStateMachine, input: unknown): Seed {
  const root = createActor(machine, { input });
  return { root, timers: [], start: () => void root.start() };
}

/** Reads and writes the record of one workflow, under a claim. */
export class Journal {
  private saved: string | undefined;

  constructor(
    private readonly id: string,
    readonly claim: WorkflowClaim,
  ) {
    this.saved = claim.record;
  }

  /** Where an earlier run left off, if there was one. Throws `WorkflowRecordError`. */
  load(machine: AnyStateMachine): Seed | Finished | undefined {
    const { id, saved } = this;
    if (saved === undefined) return undefined;
    const stored = readRecord(id, saved);
    if (stored.machine !== machine.id) {
      const detail = `it belongs to the machine ${quote(String(stored.machine))}, not ${quote(machine.id)}`;
      throw new WorkflowRecordError(id, 'mismatch', detail);
    }
    if (stored.status === 'running') return restore(id, machine, stored);
    const outcome = blaming(id, 'damaged', () => deserialize(stored.outcome ?? '', []));
    const faulted = stored.status === 'faulted';
    const snapshot = faulted ? undefined : this.finalSnapshot(machine, stored);
    // Only the snapshot's copy of the output has the actors that it refers to.
    return { faulted, outcome: snapshot ? snapshot.output : outcome, snapshot };
  }

  /** Reads the tree inside this call. An event that changed nothing costs no write. */
  save(tree: ActorTree): Promise<void> | undefined {
    const record = writeRecord(capture(this.id, tree));
    if (record === this.saved) return undefined;
    this.saved = record;
    return this.claim.save(record);
  }

  private finalSnapshot(
    machine: AnyStateMachine,
    stored: StoredWorkflow,
  ): AnyMachineSnapshot | undefined {
    try {
      return restore(this.id, machine, stored).root.getSnapshot();
    } catch {
      // The outcome stands even if the machine has since lost its final state.
      return undefined;
    }
  }
}
