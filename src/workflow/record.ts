import type { StateValue } from 'xstate';
import { WorkflowRecordError } from './errors.js';

// Records outlive the code that wrote them. Any change to these shapes needs a new version.
const FORMAT = 'taskloom.workflow';
const VERSION = 1;
const FNV_OFFSET = 0x811c9dc5 | 0;
const FNV_PRIME = 0x01000193;

/** An actor is referred to by its position in `actors`. The root is first, and parents come early. */
export interface StoredActor {
  readonly id: string;
  readonly parent?: number | undefined;
  /**
   * The name of its logic in the parent's machine: a key of `actors`, XState's name for an inline
   * `invoke`, or `spawnChild N of COUNT in PLACE`. `inline-spawns.ts` names the places.
   */
  readonly src?: string | undefined;
  readonly systemId?: string | undefined;
  readonly syncSnapshot?: true | undefined;
  readonly running: boolean;
  readonly machine?: StoredMachine | undefined;
  /** Serialized: a machine's status, context, output and error, or other logic's snapshot. */
  readonly data: string;
}

export interface StoredMachine {
  readonly value: StateValue;
  /** For each history state's id, the ids of the states that it remembers. */
  readonly history: Readonly<Record<string, readonly string[]>>;
  readonly children: Readonly<Record<string, number>>;
  /** What a changed machine is compared with. */
  readonly shape: readonly string[];
}

export interface StoredTimer {
  readonly source: number;
  readonly target: number;
  readonly id?: string | undefined;
  /** Milliseconds since 1970, or `null` for never. */
  readonly dueAt: number | null;
  /** Serialized. */
  readonly event: string;
}

export interface StoredWorkflow {
  readonly id: string;
  /** The machine's id. */
  readonly machine: string;
  /** Stands in for the id of a machine that has none, once it has finished. */
  readonly outline?: readonly string[] | undefined;
  readonly status: 'running' | 'ranToCompletion' | 'faulted';
  /** Serialized: the result or the error. */
  readonly outcome?: string | undefined;
  readonly actors: readonly StoredActor[];
  readonly timers: readonly StoredTimer[];
}

export function writeRecord(workflow: StoredWorkflow): string {
  const body = JSON.stringify(workflow);
  return envelope(checksumOf(body), body);
}

/**
 * For a workflow whose only actor is its root: a quicker `writeRecord` for the records that differ
 * from it in nothing but the root's `data`.
 */
export function recordTemplate(workflow: StoredWorkflow): (data: string) => string {
  const body = JSON.stringify({ ...workflow, actors: [{ ...workflow.actors[0], data: 0 }] });
  const at = body.lastIndexOf('"data":0') + '"data":'.length;
  const [head, tail] = [body.slice(0, at), body.slice(at + 1)];
  const headHash = hashOf(head, FNV_OFFSET);
  return (data) => {
    const text = JSON.stringify(data);
    return envelope(toHex(hashOf(tail, hashOf(text, headHash))), head + text + tail);
  };
}

function envelope(checksum: string, body: string): string {
  return `{"format":"${FORMAT}","version":${VERSION},"checksum":"${checksum}","workflow":${body}}`;
}

export function readRecord(id: string, text: string): StoredWorkflow {
  const damaged = (detail: string, options?: ErrorOptions): Error =>
    new WorkflowRecordError(id, 'damaged', detail, options);
  let record: Partial<Record<'format' | 'version' | 'checksum' | 'workflow', unknown>> | null;
  try {
    record = JSON.parse(text);
  } catch (cause) {
    throw damaged('it is not JSON', { cause });
  }
  if (record?.format !== FORMAT) throw damaged('it is not a workflow record');
  const { version, checksum, workflow } = record;
  if (typeof version === 'number' && version > VERSION) {
    const detail = `it is version ${version}, and this release reads version ${VERSION}`;
    throw new WorkflowRecordError(id, 'newer', detail);
  }
  if (version !== VERSION) throw damaged('it has no valid version');
  if (!workflow || checksum !== checksumOf(JSON.stringify(workflow))) {
    throw damaged('its checksum does not match');
  }
  return workflow as StoredWorkflow;
}

export function checksumOf(text: string): string {
  return toHex(hashOf(text, FNV_OFFSET));
}

// FNV-1a over UTF-16 code units. The platform's hashes are asynchronous in browsers.
function hashOf(text: string, hash: number): number {
  for (let i = 0; i < text.length; i++) hash = Math.imul(hash ^ text.charCodeAt(i), FNV_PRIME);
  return hash;
}

// In halves, because engines print a number of over 31 bits slowly.
function toHex(hash: number): string {
  const half = (bits: number): string => (0x10000 | bits).toString(16).slice(1);
  return half(hash >>> 16) + half(hash & 0xffff);
}
