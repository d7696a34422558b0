import {
  AggregateTaskError,
  ChannelClosedError,
  InvalidTaskStateError,
  PipelineOverflowError,
  TaskCanceledError,
  TaskSchedulerError,
  TaskTimeoutError,
} from '../core/index.js';

type ErrorClass = new (...args: never[]) => Error;

// The keys are stored, so they never change. A subclass comes before its base.
function knownClasses(): Readonly<Record<string, ErrorClass>> {
  return {
    AggregateTaskError,
    ChannelClosedError,
    InvalidTaskStateError,
    PipelineOverflowError,
    TaskCanceledError,
    TaskSchedulerError,
    TaskTimeoutError,
    AggregateError,
    DOMException,
    EvalError,
    RangeError,
    ReferenceError,
    SyntaxError,
    TypeError,
    URIError,
  };
}

/** True for an error of this realm or another. */
export function isError(value: unknown): value is Error {
  if (typeof value !== 'object') return false;
  try {
    return value instanceof Error || Object.prototype.toString.call(value) === '[object Error]';
  } catch {
    // It is a revoked Proxy.
    return false;
  }
}

/** The nearest class of an error that the other side is sure to have. */
export function kindOf(error: Error): string {
  const lineage = classNamesOf(error);
  const found = Object.entries(knownClasses()).find(
    ([kind, known]) => error instanceof known || lineage.includes(kind),
  );
  return found?.[0] ?? 'Error';
}

// Names find the classes of another realm, or of a second copy of this package.
function classNamesOf(error: Error): string[] {
  const names: string[] = [];
  for (let link = Object.getPrototypeOf(error); link; link = Object.getPrototypeOf(link)) {
    // Bundlers put an underscore before a class that refers to itself.
    names.push(String(link.constructor?.name).replace(/^_/, ''));
  }
  return names;
}

/** An error with no fields yet. A kind from a later version becomes a plain `Error`. */
export function blankError(kind: string, name: string, message: string): Error {
  if (kind === 'DOMException') return new DOMException(message, name);
  if (kind === 'AggregateError') return new AggregateError([]);
  if (kind === 'AggregateTaskError') return new AggregateTaskError([]);
  const classes = knownClasses();
  return new ((Object.hasOwn(classes, kind) && classes[kind]) || Error)();
}
