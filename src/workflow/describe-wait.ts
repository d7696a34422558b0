import type { AnyMachineSnapshot } from 'xstate';
import { clock, printable, quote, type WaitDescription } from '../core/index.js';
import type { ActorTree } from './actor-tree.js';

/** What a workflow that is not busy with its store waits for. */
export function describeWait(tree: ActorTree): WaitDescription {
  const { value } = tree.root.getSnapshot() as AnyMachineSnapshot;
  const timer = tree.timers.next;
  const tasks = [...tree.launched];
  const causes = [
    ...(tasks.length > 0 ? ['a step'] : []),
    ...(timer ? [`the timer ${quote(timer.event.type)} in ${timer.dueAt - clock.now()} ms`] : []),
    'an event',
  ];
  return { text: `${causes.join(' or ')}, in state ${printable(JSON.stringify(value))}`, tasks };
}
