import type { AnyStateMachine } from 'xstate';
import { deserialize } from '../../serialization/index.js';
import { freshSeed, openRecord, WorkflowRecordError, type Seed } from '../../workflow/index.js';
import type { RunUpdate } from '../backend/backend.js';

/** The versions of one workflow, newest first. */
export type Versions = readonly [AnyStateMachine, ...AnyStateMachine[]];

/** A new run takes the first machine, and a record the first that it fits. Otherwise it throws. */
export function seedOf(
  id: string,
  versions: Versions,
  { record, input }: Pick<RunUpdate, 'record' | 'input'>,
): Seed {
  if (record === undefined) return freshSeed(versions[0], readInput(id, input));
  const refusals: unknown[] = [];
  for (const machine of versions) {
    try {
      const opened = openRecord(id, machine, record);
      if ('root' in opened) return opened;
      refusals.push(new WorkflowRecordError(id, 'damaged', 'it has finished, but its run has not'));
    } catch (error) {
      refusals.push(error);
    }
  }
  throw refusals.find(isMisfit) ?? refusals[0];
}

export function fits(id: string, versions: Versions, record: string): boolean {
  try {
    seedOf(id, versions, { record });
    return true;
  } catch {
    return false;
  }
}

/** Whether a host with other machines, or a later release, might open the record. */
export function isMisfit(error: unknown): boolean {
  return error instanceof WorkflowRecordError && error.reason !== 'damaged';
}

function readInput(id: string, input = ''): unknown {
  try {
    return deserialize(input);
  } catch (cause) {
    throw new WorkflowRecordError(id, 'damaged', 'its input cannot be read', { cause });
  }
}
