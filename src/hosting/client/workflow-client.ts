import { checkOptions, waitOptionRules, type Task, type WaitOptions } from '../../core/index.js';
import { serializeError } from '../../serialization/index.js';
import { WorkflowNotFoundError } from '../../workflow/index.js';
import { backendOf, storeRule } from '../backend/registry.js';
import { checkSize, MAX_EVENT_BYTES, MAX_HISTORY_ENTRIES } from '../limits.js';
import type { WorkflowMachines } from '../types.js';
import {
  checkIdentifier,
  eventText,
  historyRules,
  listRules,
  sendRules,
  startRules,
  valueText,
} from './arguments.js';
import type { EventOf, InputOf, NameOf, OutputOf } from './inference.js';
import { StoreCalls } from './store-calls.js';
import { historyEntryOf, infoOf } from './stored-values.js';
import type {
  WorkflowClientOptions,
  WorkflowHistoryEntry,
  WorkflowHistoryOptions,
  WorkflowInfo,
  WorkflowListOptions,
  WorkflowPage,
  WorkflowSendOptions,
  WorkflowStartOptions,
} from './types.js';

/**
 * Starts hosted workflows, sends them events and reads them, from any process, whether or not a host
 * is running. It needs only the types of the machines.
 *
 * Each call gives a task. A cancel or a time-out withdraws a change that has not yet gone to the
 * store, and otherwise gives up only the wait. A call for an unknown id faults with
 * `WorkflowNotFoundError`, except for `get`.
 *
 * @example
 * ```ts
 * import { MemoryStore, WorkflowClient } from 'taskloom';
 * import { createMachine } from 'xstate';
 *
 * const machines = { order: createMachine({ id: 'order', on: { approve: {} } }) };
 * const workflows = new WorkflowClient<typeof machines>({ store: new MemoryStore() });
 * await workflows.start('order', { id: 'order-17' });
 * await workflows.send('order-17', { type: 'approve' }, { key: 'webhook-3' });
 * console.log((await workflows.get('order-17'))?.status); // running
 * ```
 */
export class WorkflowClient<Machines extends WorkflowMachines = WorkflowMachines> {
  readonly #calls: StoreCalls;

  /** Holds no resource of its own, so there is nothing to dispose. */
  constructor(options: WorkflowClientOptions) {
    const { store } = checkOptions('new WorkflowClient', options, { store: storeRule });
    this.#calls = StoreCalls.of(backendOf('new WorkflowClient', store));
  }

  /**
   * Starts a run, and succeeds once the store has it. If the id exists, it gives `created: false`,
   * ignores `input` and still sends `event`. It faults with `InvalidTaskStateError` if the id exists
   * under another name, or has finished and so cannot take the event.
   */
  start<Name extends NameOf<Machines>>(
    name: Name,
    options: WorkflowStartOptions<InputOf<Machines[Name]>, EventOf<Machines[Name]>>,
  ): Task<{ id: string; created: boolean }>;
  start(name: string, options: WorkflowStartOptions): Task<{ id: string; created: boolean }> {
    const call = 'WorkflowClient.start';
    const { id, input, event, ...rest } = checkOptions(call, options, startRules());
    const request = {
      kind: 'start',
      name: checkIdentifier(call, 'name', name),
      id: checkIdentifier(call, 'id', id),
      input: valueText(call, 'input', input),
      event: event && eventText(call, event),
    } as const;
    return this.#calls.write(call, request, rest, (created) => ({ id: request.id, created }));
  }

  /**
   * Adds an event to the run's inbox, and succeeds once the store has it. A host applies it exactly
   * once, and in the order of the calls. It faults with `InvalidTaskStateError` if the run has
   * finished, and with `RangeError` if 10,000 events are waiting. After any other fault the event
   * may or may not have been saved, so send it again with the same `key`.
   */
  send<Name extends NameOf<Machines> = NameOf<Machines>>(
    id: string,
    event: EventOf<Machines[Name]>,
    options?: WorkflowSendOptions,
  ): Task<void> {
    const call = 'WorkflowClient.send';
    const { key, holdMs, ...rest } = checkOptions(call, options, sendRules());
    const request = {
      kind: 'send',
      id: checkIdentifier(call, 'id', id),
      event: eventText(call, event),
      key: key && checkIdentifier(call, 'key', key),
      holdMs: holdMs && Math.min(holdMs, Number.MAX_SAFE_INTEGER),
    } as const;
    return this.#calls.write(call, request, rest, () => undefined);
  }

  /**
   * Waits for the run to finish, and ends as it did: with its output, a copy of its fault, or
   * canceled. It keeps waiting while the run is blocked or the database is away. Giving up the wait
   * cancels nothing. `result<'order'>(id)` gives the output type of one name.
   */
  result<Name extends NameOf<Machines> = NameOf<Machines>>(
    id: string,
    options?: WaitOptions,
  ): Task<OutputOf<Machines[Name]>>;
  result(id: string, options?: WaitOptions): Task<unknown> {
    const call = 'WorkflowClient.result';
    return this.#calls.result(call, id, checkCall(call, id, options));
  }

  /** Reads the run as it was last saved, or gives `undefined` if there is none. */
  get<Name extends NameOf<Machines> = NameOf<Machines>>(
    id: string,
    options?: WaitOptions,
  ): Task<WorkflowInfo<Machines, Name> | undefined>;
  get(id: string, options?: WaitOptions): Task<unknown> {
    const call = 'WorkflowClient.get';
    return this.#calls.read(call, checkCall(call, id, options), async (backend) => {
      const [run] = await backend.find([id], false);
      return run && infoOf(run);
    });
  }

  /** Reads one page of runs, oldest first. */
  list<Name extends NameOf<Machines> = NameOf<Machines>>(
    options?: WorkflowListOptions<Name>,
  ): Task<WorkflowPage<WorkflowInfo<Machines, Name>>>;
  list(options?: WorkflowListOptions): Task<WorkflowPage<unknown>> {
    const call = 'WorkflowClient.list';
    const {
      name,
      status,
      limit = 100,
      after = 0,
      ...rest
    } = checkOptions(call, options, listRules());
    return this.#calls.read(call, rest, async (backend) => {
      // One more than the page shows whether there is another.
      const runs = await backend.list({
        name,
        status,
        afterNumber: Number(after),
        limit: limit + 1,
      });
      const next = runs.length > limit ? String(runs[limit - 1]?.number) : undefined;
      return { items: runs.slice(0, limit).map(infoOf), next };
    });
  }

  /** Reads the latest events that the run took or dropped, oldest first. */
  history(id: string, options?: WorkflowHistoryOptions): Task<WorkflowHistoryEntry[]> {
    const call = 'WorkflowClient.history';
    checkIdentifier(call, 'id', id);
    const { limit = 1000, ...rest } = checkOptions(call, options, historyRules());
    return this.#calls.read(call, rest, async (backend) => {
      const entries = await backend.history(id, Math.min(limit, MAX_HISTORY_ENTRIES));
      if (entries === undefined) throw new WorkflowNotFoundError(id);
      return entries.map(historyEntryOf);
    });
  }

  /**
   * Cancels the run for good. Its steps' signals abort within a second, wherever they run, and no
   * exit action runs. It gives `false`, and changes nothing, if the run had already finished.
   */
  cancel(id: string, reason?: unknown, options?: WaitOptions): Task<boolean> {
    const call = 'WorkflowClient.cancel';
    const checked = checkCall(call, id, options);
    const request = { kind: 'cancel', id, reason: serializeError(reason) } as const;
    checkSize(call, 'reason', request.reason, MAX_EVENT_BYTES);
    return this.#calls.write(call, request, checked, (isDone) => isDone);
  }

  /**
   * Takes a faulted or blocked run back to its last good record. The step that failed runs again,
   * and the events that came after that record are applied again. For any other run it faults with
   * `InvalidTaskStateError`.
   */
  retry(id: string, options?: WaitOptions): Task<void> {
    const call = 'WorkflowClient.retry';
    return this.#calls.write(
      call,
      { kind: 'retry', id },
      checkCall(call, id, options),
      () => undefined,
    );
  }

  /**
   * Deletes a finished or blocked run, with its inbox, keys and history, so that the id can start
   * again. For a running one it faults with `InvalidTaskStateError`.
   */
  remove(id: string, options?: WaitOptions): Task<void> {
    const call = 'WorkflowClient.remove';
    return this.#calls.write(
      call,
      { kind: 'remove', id },
      checkCall(call, id, options),
      () => undefined,
    );
  }
}

function checkCall(call: string, id: string, options: WaitOptions | undefined): WaitOptions {
  checkIdentifier(call, 'id', id);
  return checkOptions(call, options, waitOptionRules);
}
