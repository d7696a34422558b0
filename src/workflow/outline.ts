import type { AnyActorLogic, AnyStateMachine } from 'xstate';
import { serializeError } from '../serialization/index.js';
import { statesOf } from '../xstate/index.js';
import { logicNamed } from './machine-shape.js';
import { checksumOf } from './record.js';

/**
 * Tells machines without an id apart, by two digests. Both cover the states, events, children and
 * outputs. One adds the names of the final states, and the other the fixed context and the code of
 * the steps and outputs. So a machine is still known after a change to either, but not to both.
 */
export function outlineOf(machine: AnyStateMachine): string[] {
  const { initial, context } = machine.config;
  const common = [String(initial)];
  const finalNames: string[] = [];
  const code = [typeof context === 'function' ? String(context) : serializeError(context)];
  for (const node of statesOf(machine)) {
    const sources = node.invoke.map(({ src }) => String(src));
    const facts = [...node.transitions.keys(), ...sources];
    (node.type === 'final' ? finalNames : common).push(`${node.id} ${facts.sort().join()}`);
    code.push(...sources.map((src) => codeOf(logicNamed(machine, src))));
    if (typeof node.output === 'function') {
      code.push(String(node.output));
      common.push(...stringsIn(String(node.output)));
    } else if (node.output !== undefined) common.push(serializeError(node.output));
  }
  return [finalNames, code].map((own) => checksumOf([...common, ...own].sort().join()));
}

function codeOf(logic: AnyActorLogic | undefined): string {
  return typeof logic?.config === 'function' ? String(logic.config) : '';
}

/** The plain words in quotes. Unlike the rest of a function's code, they survive a minifier. */
function stringsIn(code: string): string[] {
  return [...code.matchAll(/(["'`])([\w -]+)\1/g)].map(([, , words = '']) => words);
}
