import { hasMethod, quote, type Rule } from '../core/index.js';
import { withinTrace } from './trace.js';
import type { HandlerContext } from './types.js';

type Handler = (input: unknown, context: HandlerContext) => unknown;

export const handlersRule: Rule = {
  expected:
    "an object of functions of its own, such as from import * as handlers from './handlers.js'",
  hasType: (value) =>
    typeof value === 'object' && value !== null && !hasMethod(value, 'then') && canServe(value),
};

// A URL, a Map or an instance with only inherited methods would fault every call.
function canServe(handlers: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(handlers);
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return true;
  return !Array.isArray(handlers) && Object.keys(handlers).some((key) => isHandler(handlers, key));
}

// The name may come from a network, so nothing inherited is ever called.
function isHandler(handlers: object, name: string): boolean {
  if (name === 'constructor' || name === '__proto__') return false;
  return Object.hasOwn(handlers, name) && hasMethod(handlers, name);
}

// Node cannot always see the names that a CommonJS module exports, but they are all on `default`.
function ownersIn(handlers: { default?: unknown }): object[] {
  const exported = Object.hasOwn(handlers, 'default') ? handlers.default : undefined;
  return typeof exported === 'object' && exported !== null ? [handlers, exported] : [handlers];
}

/** The module's own function of that name. Otherwise throws a `TypeError` that lists them. */
export function findHandler(handlers: object, name: string, prefix = ''): Handler {
  const owners = ownersIn(handlers) as Record<string, Handler>[];
  for (const owner of owners)
    if (isHandler(owner, name)) return (owner[name] as Handler).bind(owner);
  const known = owners.flatMap((owner) =>
    Object.keys(owner).filter((key) => isHandler(owner, key)),
  );
  const fix =
    known.length === 0
      ? 'The module exports no functions.'
      : `The handlers are ${[...new Set(known)].map(quote).join(', ')}.`;
  throw new TypeError(`${prefix}There is no handler named ${quote(name)}. ${fix}`);
}

/** Finds a handler and calls it, inside the caller's trace if there is a `carrier`. */
export function callHandler(
  handlers: object,
  name: string,
  input: unknown,
  context: HandlerContext,
  carrier?: string,
): unknown {
  const handler = findHandler(handlers, name);
  if (carrier === undefined) return handler(input, context);
  return withinTrace(carrier, () => handler(input, context));
}
