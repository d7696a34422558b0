// Decides whether a thrown error is the cancel that was requested, or a fault.
import { isInstance } from '../arguments/is-instance.js';
import { isObject } from '../arguments/rules.js';
import { narrowAggregate, TaskCanceledError } from '../faults/errors.js';
import { Fault } from '../faults/fault.js';
import { isAbortError } from './abort-errors.js';
import { CancelRequest } from './request.js';

// Far more than any real error has, and they end a circular or endless chain.
const DEEPEST_CAUSE = 1000;
const DEEPEST_AGGREGATE = 32;

/** What a thrown error stands for: a cancel, or a fault that holds its real errors. */
export function classifyError(
  error: unknown,
  request: CancelRequest | undefined,
): CancelRequest | Fault {
  if (isInstance(error, TaskCanceledError)) return request ?? CancelRequest.escaping(error);
  if (request === undefined) return Fault.of(error);
  const real = realErrorsIn(error, request, []);
  if (real.length === 0) return request;
  return Fault.of(
    real.length === 1 && Object.is(real[0], error) ? error : narrowAggregate(error, real),
  );
}

/** As `classifyError`, for the fault of a task that a body returned. */
export function classifyFault(
  fault: Fault,
  request: CancelRequest | undefined,
): CancelRequest | Fault {
  if (request === undefined) return fault;
  const sorted = classifyError(fault.error, request);
  return sorted instanceof Fault && Object.is(sorted.first, fault.error) ? fault : sorted;
}

/** Nothing if the error is the cancel; the real members of a mixed aggregate; otherwise the error. */
function realErrorsIn(
  error: unknown,
  request: CancelRequest,
  outer: readonly unknown[],
): unknown[] {
  try {
    let link = error;
    for (let depth = 0; depth < DEEPEST_CAUSE && link !== undefined; depth++) {
      if (request.hasReason(link, outer.length > 0)) return [];
      const members = membersOf(link);
      if (members.length > 0) {
        if (outer.includes(link) || outer.length === DEEPEST_AGGREGATE) break;
        const path = [...outer, link];
        const real = members.flatMap((member) => realErrorsIn(member, request, path));
        const isUnchanged = members.every((each, at) => Object.is(each, real[at]));
        // An error that only wraps a mixed aggregate cannot be taken apart.
        return real.length === 0 || (depth === 0 && !isUnchanged) ? real : [error];
      }
      if (isAbortError(link)) return [];
      link = (link as Partial<Error> | null)?.cause;
    }
  } catch {
    // An error whose getters throw is a fault like any other.
  }
  return [error];
}

// By name as well as by class, as the error may come from another realm or from a polyfill.
function membersOf(error: unknown): readonly unknown[] {
  if (!isObject(error)) return [];
  const { name, errors, error: latest, suppressed } = error as Record<string, unknown>;
  if (name === 'SuppressedError') return [suppressed, latest];
  const isAggregate = error instanceof AggregateError || name === 'AggregateError';
  return isAggregate && Array.isArray(errors) ? errors : [];
}
