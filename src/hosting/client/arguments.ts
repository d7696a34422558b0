import {
  check,
  isObject,
  oneOf,
  rules,
  waitOptionRules,
  type OptionRules,
  type Rule,
} from '../../core/index.js';
import { serialize, TooLargeError } from '../../serialization/index.js';
import { eventRule } from '../../workflow/index.js';
import { checkSize, MAX_EVENT_BYTES, MAX_ID_BYTES, tooLarge } from '../limits.js';
import type {
  WorkflowHistoryOptions,
  WorkflowListOptions,
  WorkflowSendOptions,
  WorkflowStartOptions,
} from './types.js';

const transactionRule: Rule = {
  expected: 'a pg client or an open SQLite database, inside BEGIN',
  hasType: isObject,
};

// Such an event could stop the machine, or pass for the result of a step.
const eventTypeRule: Rule = {
  expected: "a type of your own, as '*' and those that begin with 'xstate.' are XState's",
  hasType: (type) => type !== '*' && !(type as string).startsWith('xstate.'),
};

export const startRules = (): OptionRules<WorkflowStartOptions> => ({
  id: rules.string,
  input: rules.anything,
  event: eventRule,
  transaction: transactionRule,
  ...waitOptionRules,
});

export const sendRules = (): OptionRules<WorkflowSendOptions> => ({
  key: rules.string,
  holdMs: rules.durationMs,
  transaction: transactionRule,
  ...waitOptionRules,
});

export const listRules = (): OptionRules<WorkflowListOptions> => ({
  name: rules.string,
  status: oneOf('running', 'blocked', 'ranToCompletion', 'faulted', 'canceled'),
  limit: rules.count,
  after: {
    expected: 'the next of an earlier page',
    hasType: rules.string.hasType,
    inRange: (text: string) => /^\d{1,15}$/.test(text),
  },
  ...waitOptionRules,
});

export const historyRules = (): OptionRules<WorkflowHistoryOptions> => ({
  limit: rules.limit,
  ...waitOptionRules,
});

/** Checks an id, a name or a key. */
export function checkIdentifier(call: string, subject: string, text: unknown): string {
  check(call, subject, text, rules.string);
  checkSize(call, subject, text as string, MAX_ID_BYTES);
  return text as string;
}

export function eventText(call: string, event: unknown): string {
  check(call, 'event', event, eventRule);
  check(call, 'event.type', (event as { type: string }).type, eventTypeRule);
  return valueText(call, 'event', event);
}

/** Throws if the value cannot be stored, or is too large. */
export function valueText(call: string, subject: string, value: unknown): string {
  try {
    const text = serialize(value, `${call}: ${subject}`, undefined, MAX_EVENT_BYTES);
    checkSize(call, subject, text, MAX_EVENT_BYTES);
    return text;
  } catch (error) {
    throw error instanceof TooLargeError ? tooLarge(call, subject, MAX_EVENT_BYTES) : error;
  }
}
