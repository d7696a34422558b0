import { LocalExecutor, Task, type Executor, type HandlerContext } from 'taskloom';
import { WorkerPool, type WorkerExitError } from 'taskloom/node';
import { expectTypeOf } from 'vitest';

const handlers = {
  add: async ({ a, b }: { a: number; b: number }) => a + b,
  ping: () => 'pong',
  scan: (_path: string, { report }: HandlerContext<{ done: number }>) => (
    report({ done: 1 }),
    [1n]
  ),
  untypedProgress: (n: number | undefined, _context: HandlerContext) => n,
  version: 3,
};

const local = new LocalExecutor(handlers);
const pool = new WorkerPool<typeof handlers>(new URL('file:///handlers.js'), { size: 2 });
export const executors: Executor<typeof handlers>[] = [local, pool];
export const disposable: AsyncDisposable = pool;

expectTypeOf(local.run('add', { a: 1, b: 2 })).toEqualTypeOf<Task<number>>();
expectTypeOf(pool.run('ping')).toEqualTypeOf<Task<string>>();
expectTypeOf(pool.run('scan', '.')).toEqualTypeOf<Task<bigint[], { done: number }>>();
expectTypeOf(pool.run('untypedProgress')).toEqualTypeOf<Task<number | undefined>>();
expectTypeOf(await Task.whenAll([local.run('ping'), pool.run('scan', '.')])).toEqualTypeOf<
  [string, bigint[]]
>();
expectTypeOf(pool.dispose()).toEqualTypeOf<Task<void>>();
expectTypeOf<WorkerExitError['exitCode']>().toEqualTypeOf<number | undefined>();
expectTypeOf(new WorkerPool('/handlers.js').run('anything', 1)).toEqualTypeOf<Task<unknown>>();

pool.run('ping', undefined, { timeoutMs: 5, longRunning: true, transfer: [new ArrayBuffer(1)] });
// @ts-expect-error There is no such handler.
pool.run('subtract', 1);
// @ts-expect-error It is not a function.
local.run('version');
// @ts-expect-error The input is required.
pool.run('add');
// @ts-expect-error The input has the wrong type.
local.run('scan', 5);
// @ts-expect-error Only a pool transfers.
local.run('ping', undefined, { transfer: [] });
// @ts-expect-error An executor of other handlers does not fit.
export const other: Executor<{ add: (text: string) => string }> = pool;

// A handler can count on `transfer`, and code that calls a handler directly need not supply it.
export function moving(bytes: Uint8Array, context: HandlerContext) {
  const { transfer } = context;
  expectTypeOf(transfer({ bytes })).toEqualTypeOf<{ bytes: Uint8Array }>();
  return context.transfer(bytes);
}
const byHand = { signal: AbortSignal.abort(), report() {}, throwIfCanceled() {} };
handlers.untypedProgress(1, byHand);
handlers.untypedProgress(1, { ...byHand, transfer: (value) => value });
Task.run((context) => handlers.untypedProgress(1, context));
// @ts-expect-error It must be a function.
handlers.untypedProgress(1, { ...byHand, transfer: true });
