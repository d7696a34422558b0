// The handlers that every executor is tested with. Only types are imported, so that any process
// with tsx, and any browser, can load this file.
import type { HandlerContext } from 'taskloom';

export const notAFunction = 1;

export const echo = (input: unknown) => input;

export const add = async ({ a, b }: { a: number; b: number }) => a + b;

export function count(upTo: number, { report }: HandlerContext<{ done: number }>) {
  for (let done = 1; done <= upTo; done++) report({ done });
  return upTo;
}

export function failRichly() {
  class QuotaError extends RangeError {
    override name = 'QuotaError';
    code = 'E_QUOTA';
    retryAt = new Date(1000);
  }
  throw new QuotaError('over quota', { cause: new TypeError('inner', { cause: 'root' }) });
}

export function throwInput(input: unknown) {
  throw input;
}

export function abortUnasked() {
  throw AbortSignal.abort().reason;
}

export const returnFunction = () => ({ nested: [() => 1] });

export const reportFunction = (_: unknown, { report }: HandlerContext) => report({ f: () => 1 });

export const contextKeys = (_: unknown, context: HandlerContext) =>
  ['signal', 'report', 'throwIfCanceled', 'transfer', 'spawn'].filter(
    (key) => key in { ...context },
  );

/** Some depths can be written by one thread, and not read by another. */
export function nest({ depth, as }: { depth: number; as: string }, { report }: HandlerContext) {
  let value: unknown;
  for (let level = 0; level < depth; level++) {
    value = as === 'error' ? new Error('outer', { cause: value }) : { value };
  }
  if (as === 'error') throw value;
  return as === 'progress' ? report(value) : value;
}

type Ending =
  | 'throwIfCanceled'
  | 'reason'
  | 'wrapped'
  | 'return'
  | 'fail'
  | 'describe'
  | 'clientError'
  | 'allCancels'
  | 'someCancels';

/** As the OpenAI and Anthropic clients throw. Only its class tells what it is. */
class APIUserAbortError extends Error {}

/** Reports 'started', waits for a cancel, and ends as told. */
export async function untilCanceled(ending: Ending, context: HandlerContext<string>) {
  const { signal, report, throwIfCanceled } = context;
  report('started');
  if (!signal.aborted) await new Promise((resolve) => signal.addEventListener('abort', resolve));
  report('stopping');
  if (ending === 'throwIfCanceled') throwIfCanceled();
  if (ending === 'reason') throw signal.reason;
  if (ending === 'wrapped') throw new Error('wrapped', { cause: signal.reason });
  if (ending === 'fail') throw new Error('clean-up failed');
  const cancels = [signal.reason, new APIUserAbortError()];
  if (ending === 'clientError') throw cancels[1];
  if (ending === 'allCancels') throw new AggregateError(cancels);
  if (ending === 'someCancels')
    throw new AggregateError([...cancels, new Error('clean-up failed')]);
  return ending === 'describe' ? String(signal.reason) : 'partial';
}

/** Reports 'started', and hands its signal to the host. */
export async function sleepFor(ms: number, { signal, report }: HandlerContext<string>) {
  report('started');
  const timers = globalThis.process?.getBuiltinModule('node:timers/promises');
  if (timers !== undefined) return timers.setTimeout(ms, 'woke', { signal });
  return new ReadableStream().pipeTo(new WritableStream(), { signal });
}

export function throwRevoked() {
  const { proxy, revoke } = Proxy.revocable({}, {});
  revoke();
  throw proxy;
}

let given: Record<string, Uint8Array>;

/** Moves two arrays and tries to move a part of one. A fourth is left unmarked. */
export function giveBytes(_: unknown, { report, transfer }: HandlerContext<unknown>) {
  const [reported, returned, whole, copied] = [1, 2, 3, 4].map((n) => new Uint8Array([n, n]));
  given = { reported, returned, whole, copied };
  const moved = transfer({ deep: new Map([['a', [returned]]]), part: whole.subarray(1) });
  report(transfer(reported));
  return { ...moved, copied, lengths: [reported.length, returned.length] };
}

/** As `giveBytes`, seen afterwards. The lengths are 0 where the bytes were moved. */
export function giveBytesAndLook(_: unknown, context: HandlerContext<unknown>) {
  context.report(giveBytes(_, context));
  return Object.values(given).map((bytes) => bytes.length);
}
