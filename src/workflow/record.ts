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
 * from it in nothing but the middle of the root's `data`.
 */
export class RecordTemplate {
  private readonly head: string;
  private readonly tail: string;
  private readonly headHash: number;

  /** `data` is the text on both sides of the gap, which is before its last character. */
  constructor(workflow: StoredWorkflow, data: string) {
    const body = JSON.stringify({ ...workflow, actors: [{ ...workflow.actors[0], data }] });
    const gap = body.lastIndexOf('"}]') - 1;
    this.head = body.slice(0, gap);
    this.tail = body.slice(gap);
    this.headHash = hashOf(this.head, FNV_OFFSET);
  }

  /** `middle` has been escaped for a JSON string. */
  fill(middle: string): string {
    const hash = hashOf(this.tail, hashOf(middle, this.headHash));
    return envelope(toHex(hash), this.head + middle + this.tail);
  }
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

// By a table, because `toString(16)` took longer than the hash.
const HEX = /* @__PURE__ */ Array.from({ length: 256 }, (_, n) => n.toString(16).padStart(2, '0'));

function toHex(hash: number): string {
  return `${HEX[hash >>> 24]}${HEX[(hash >>> 16) & 255]}${HEX[(hash >>> 8) & 255]}${HEX[hash & 255]}`;
}
