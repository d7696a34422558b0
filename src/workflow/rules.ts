import type { EventObject } from 'xstate';
import type { Rule } from '../core/index.js';
import { isMachine } from '../xstate/index.js';

export const machineRule: Rule = {
  expected: 'an XState machine, from createMachine',
  hasType: isMachine,
};

export const eventRule: Rule = {
  expected: "an object with a type, such as { type: 'approve' }",
  hasType: (value) => typeof (value as Partial<EventObject> | null | undefined)?.type === 'string',
};
