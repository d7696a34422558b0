import { BehaviorSubject } from 'rxjs';
import { assign, createEmptyActor, createMachine, fromObservable } from 'xstate';

/** The machine that wrote samples/references.v1.json. */
export function referencesMachine() {
  const child = createMachine({ context: { n: 1 }, initial: 'busy', states: { busy: {} } });
  const { getPersistedSnapshot, restoreSnapshot } = child;
  child.getPersistedSnapshot = (snapshot) => ({
    edition: 2,
    inner: getPersistedSnapshot(snapshot),
  });
  child.restoreSnapshot = ({ inner }, scope) => restoreSnapshot(inner, scope);
  const keep = (key: string) => ({ actions: assign({ [key]: ({ event }) => event.snapshot }) });
  return createMachine({
    id: 'references',
    context: () => ({ peer: createEmptyActor() }),
    invoke: [
      { id: 'child', src: child, onSnapshot: keep('child') },
      { src: fromObservable(() => new BehaviorSubject(7)), onSnapshot: keep('feed') },
    ],
  });
}
