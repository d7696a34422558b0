import type { AnyStateMachine } from 'xstate';
import { serializeError } from '../serialization/index.js';
import { statesOf } from '../xstate/index.js';
import { checksumOf } from './record.js';

/**
 * Tells machines without an id apart, by two digests of their states, events, children and fixed
 * outputs. One adds the names of the final states, and the other the code of the outputs. So a
 * machine is still known after a change to either, but not to both.
 */
export function outlineOf(machine: AnyStateMachine): string[] {
  const common = [String(machine.config.initial)];
  const finalNames: string[] = [];
  const outputCode: string[] = [];
  for (const node of statesOf(machine)) {
    const facts = [...node.transitions.keys(), ...node.invoke.map(({ src }) => String(src))];
    (node.type === 'final' ? finalNames : common).push(`${node.id} ${facts.sort().join()}`);
    if (typeof node.output === 'function') outputCode.push(String(node.output));
    else if (node.output !== undefined) common.push(serializeError(node.output));
  }
  return [finalNames, outputCode].map((own) => checksumOf([...common, ...own].sort().join()));
}

export function fitsOutline(machine: AnyStateMachine, outline: readonly string[]): boolean {
  return outlineOf(machine).some((digest) => outline.includes(digest));
}
