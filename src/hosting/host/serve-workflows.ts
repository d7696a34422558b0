import { leaseRule } from '../../coordination/index.js';
import {
  check,
  checkOptions,
  hasMethod,
  isObject,
  quote,
  rules,
  TaskDriver,
  type OptionRules,
  type Rule,
  type Task,
  type WaitDescription,
} from '../../core/index.js';
import { machineRule } from '../../workflow/index.js';
import { checkWorkflowSupport } from '../../xstate/index.js';
import { backendOf, storeRule } from '../backend/registry.js';
import { checkSize, MAX_ID_BYTES } from '../limits.js';
import type { HostableStore, WorkflowMachines } from '../types.js';
import type { Versions } from './choose-machine.js';
import { Host, type HostSettings } from './host.js';

/** Options for {@link serveWorkflows}. */
export interface ServeWorkflowsOptions {
  /** Where the runs are. The host does not dispose it. */
  store: HostableStore;
  /** The most runs in memory at once. Default: 1,000. */
  concurrency?: number | undefined;
  /**
   * How long the runs of a dead host wait for another, and how long steps get to end after a cancel.
   * At least 100. Default: 10,000.
   */
  leaseMs?: number | undefined;
  /** How long a run that only waits for events and timers stays in memory. Default: 1,000. */
  idleMs?: number | undefined;
  /**
   * How many hosts in a row a run may kill before it is blocked. It can take a few more to tell that
   * run from those that only shared its host. Default: 10.
   */
  maxRestarts?: number | undefined;
  /**
   * Removes finished runs of this host's names, faulted ones too, after this long. A SQL store keeps
   * them for a second at least, so that a `result` that is waiting gets its outcome. Default: never.
   */
  keepFinishedMs?: number | undefined;
  /** Drains the host when it aborts. */
  signal?: AbortSignal | undefined;
}

const CALL = 'serveWorkflows';

const optionRules = (): OptionRules<ServeWorkflowsOptions> => ({
  store: storeRule,
  concurrency: rules.limit,
  leaseMs: leaseRule,
  idleMs: rules.durationMs,
  maxRestarts: rules.limit,
  keepFinishedMs: rules.durationMs,
  signal: rules.signal,
});

const machinesRule: Rule = {
  expected: 'an object of at least one machine by name, such as { order }',
  hasType: (value) =>
    isObject(value) && !hasMethod(value, Symbol.iterator) && !machineRule.hasType(value),
  inRange: (value: object) => Object.keys(value).length > 0,
};

/**
 * Runs every workflow in the store that has one of these names, together with any number of other
 * hosts. It takes over the runs of dead hosts, and keeps trying while the database is away. The task
 * faults only for what will not pass, such as a wrong password, a newer schema or a disposed store.
 *
 * A cancel drains it: it starts no more steps, gives those that are running `leaseMs` to end, hands
 * its runs over, and runs to completion.
 *
 * @example
 * ```ts
 * import { MemoryStore, serveWorkflows, WorkflowClient } from 'taskloom';
 * import { createMachine } from 'xstate';
 *
 * const reminder = createMachine({
 *   id: 'reminder',
 *   initial: 'waiting',
 *   states: { waiting: { after: { 10: 'sent' } }, sent: { type: 'final' } },
 * });
 * const store = new MemoryStore();
 * await using host = serveWorkflows({ reminder }, { store });
 *
 * const workflows = new WorkflowClient({ store });
 * await workflows.start('reminder', { id: 'reminder-1' });
 * await workflows.result('reminder-1');
 * ```
 */
export function serveWorkflows(
  machines: WorkflowMachines,
  options: ServeWorkflowsOptions,
): Task<void> {
  const versions = checkMachines(machines);
  checkWorkflowSupport();
  const checked = checkOptions(CALL, options, optionRules());
  const settings: HostSettings = {
    machines: versions,
    backend: backendOf(CALL, checked.store),
    concurrency: checked.concurrency ?? 1000,
    leaseMs: checked.leaseMs ?? 10_000,
    idleMs: checked.idleMs ?? 1000,
    maxRestarts: checked.maxRestarts ?? 10,
    keepFinishedMs: checked.keepFinishedMs ?? Infinity,
  };
  const driver = TaskDriver.forWork<void>({ name: CALL, signal: checked.signal });
  if (driver.isCancelRequested) driver.trySucceed();
  else driver.run(() => serve(settings, driver));
  return driver.task;
}

async function serve(settings: HostSettings, driver: TaskDriver<void>): Promise<void> {
  let fail: (error: unknown) => void;
  const failure = new Promise<never>((_, reject) => (fail = reject));
  const host = new Host(settings, (error) => fail(error));
  const canceled = new Promise<void>((resolve) => {
    driver.waitFor({
      describe: () => describeHost(host, settings),
      cancelRequested: () => resolve(),
      detach() {},
    });
  });
  try {
    await Promise.race([failure, canceled]);
    // A store that is closed during the drain only cuts it short.
    await Promise.race([failure.catch(() => undefined), host.drain()]);
  } finally {
    host.close();
  }
}

function describeHost({ runs, isDraining }: Host, { concurrency }: HostSettings): WaitDescription {
  const count = `${runs.size} of at most ${concurrency} in memory`;
  if (!isDraining) return { text: `a cancel, and serves workflows until then (${count})` };
  return {
    text: `its last runs to be handed over (${count})`,
    tasks: [...runs].map((run) => run.task),
  };
}

function checkMachines(machines: WorkflowMachines): Map<string, Versions> {
  check(CALL, 'machines', machines, machinesRule);
  const checked = Object.entries(machines).map(([name, entry]): [string, Versions] => {
    checkSize(CALL, 'a name', name, MAX_ID_BYTES);
    const [newest, ...older] = [entry].flat();
    const versions = [newest, ...older];
    for (const machine of versions) check(CALL, `machines[${quote(name)}]`, machine, machineRule);
    return [name, versions as unknown as Versions];
  });
  return new Map(checked);
}
