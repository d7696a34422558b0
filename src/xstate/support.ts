// Checks that the installed XState has what `internals.ts` relies on.
// It is imported whole, because a missing named import would keep the package from loading at all.
import * as xstate from 'xstate';
import type { AnyActor, AnyActorRef, AnyMachineSnapshot } from 'xstate';
import { describeError } from '../core/index.js';
import {
  inlineInvokeOf,
  inlineLogicOf,
  isEmptyActor,
  isObservableSnapshot,
  isUnnamed,
  isWrapped,
  persistedActorId,
  scopeOf,
  snapshotEventOf,
  STOP_EVENT,
  systemIdOf,
  watchProcessedEvents,
} from './internals.js';

const SUPERVISION = { name: 'A supervised actor', since: '5.0.0' };
const WORKFLOWS = { name: 'A workflow', since: '5.14.0' };
type Feature = typeof WORKFLOWS;

let supportsWorkflows = false;

/** Throws unless XState has what it takes to follow and stop the actors under `root`. */
export function checkTrackingSupport(root: AnyActorRef): void {
  requireMembers(SUPERVISION, 'actor', root, ['_parent', '_stop']);
  requireMembers(SUPERVISION, 'system', root.system, ['_register']);
}

/** Throws unless XState has all that saving and restoring use. Call it before touching a record. */
export function checkWorkflowSupport(): void {
  if (supportsWorkflows) return;
  const has = requireMembers.bind(undefined, WORKFLOWS);
  const machine = xstate.createMachine({});
  has('machine', machine, ['__xstatenode', 'implementations', 'getTransitionData']);
  const actor = xstate.createActor(machine);
  has('actor', actor, ['_parent', '_stop', '_snapshot', '_syncSnapshot', '_actorScope']);
  has('actor', actor, ['observers', 'on']);
  has('system', actor.system, ['_relay', '_register', '_bookId', 'scheduler']);
  has('snapshot', actor.getSnapshot(), ['_nodes']);
  let facts: Record<string, boolean>;
  try {
    facts = probe();
  } catch (error) {
    throw unsupported(WORKFLOWS, `fails a test machine (${describeError(error)})`);
  }
  const differing = Object.keys(facts).find((fact) => !facts[fact]);
  if (differing !== undefined) throw unsupported(WORKFLOWS, `differs in ${differing}`);
  supportsWorkflows = true;
}

/** Runs a small machine, for the names and shapes that the presence of a member does not prove. */
function probe(): Record<string, boolean> {
  const seen = new Set<string>();
  const feed = xstate.fromObservable(() => ({ subscribe: () => ({ unsubscribe() {} }) }));
  const listener = xstate.fromTransition((_, { type }) => seen.add(type), seen);
  const machine = xstate.createMachine(
    {
      context: ({ spawn }) => ({ feed: spawn('feed', { systemId: 'feed', syncSnapshot: true }) }),
      invoke: { src: listener },
      on: { '*': { actions: ({ event }) => seen.add(event.type) } },
    },
    { actors: { feed } },
  );
  const root: AnyActor = xstate.createActor(machine);
  watchProcessedEvents(root, ({ type }, handled) => handled && seen.add(`handled ${type}`));
  root.on('*', ({ type }) => seen.add(type));
  root.start().send({ type: 'event' });
  scopeOf(root).emit({ type: 'emitted' });
  const child: AnyActorRef = root.getSnapshot().context.feed;
  const { context } = root.getPersistedSnapshot() as AnyMachineSnapshot;
  root.stop();
  return {
    "actor.on('*')": seen.has('emitted'),
    'its inspection events': seen.has('handled event'),
    'the event for onSnapshot': seen.has(snapshotEventOf(child).type),
    'the event that stops an actor': seen.has(STOP_EVENT),
    'the id of an unnamed machine': isUnnamed(machine),
    'the methods of a machine': !isWrapped(machine, 'restoreSnapshot'),
    'the name of inline logic':
      inlineInvokeOf(String(machine.root.invoke[0]?.src))?.stateId === machine.id,
    'a persisted reference': persistedActorId(context.feed) === child.id,
    "an actor's systemId": systemIdOf(child) === 'feed',
    spawnChild: inlineLogicOf(xstate.spawnChild(feed)) === feed,
    fromObservable: isObservableSnapshot(child.getSnapshot()),
    createEmptyActor: isEmptyActor(xstate.createEmptyActor()),
  };
}

function requireMembers(feature: Feature, name: string, owner: object, keys: string[]): void {
  const missing = keys.find((key) => !(key in owner));
  if (missing !== undefined) throw unsupported(feature, `has no ${name}.${missing}`);
}

function unsupported({ name, since }: Feature, problem: string): TypeError {
  return new TypeError(
    `${name} cannot run on the installed version of XState, which ${problem}. Install xstate ${since} or a later 5.x.`,
  );
}
