import { Redis } from 'ioredis';
import {
  LocalExecutor,
  type Executor,
  type HandlerContext,
  type Task,
  type WorkflowStore,
} from 'taskloom';
import { RedisStore, RemoteExecutor, RemoteJobError, serve } from 'taskloom/bullmq';
import { expectTypeOf } from 'vitest';

declare const connection: string;

const handlers = {
  resize: async (width: number, _: HandlerContext<{ percent: number }>) => new Uint8Array(width),
  now: () => new Date(),
  version: 1,
};
const remote = new RemoteExecutor<typeof handlers>('images', { connection });

expectTypeOf(remote.run('resize', 5, { id: 'a', priority: 1 })).toEqualTypeOf<
  Task<Uint8Array<ArrayBuffer>, { percent: number }>
>();
expectTypeOf(await remote.run('now')).toEqualTypeOf<Date>();
expectTypeOf(await remote.attach<'now'>('a')).toEqualTypeOf<Date>();
expectTypeOf(await remote.attach('a')).toEqualTypeOf<Date | Uint8Array<ArrayBuffer>>();
expectTypeOf(remote.dispose()).toEqualTypeOf<Task<void>>();
export const executor: Executor<typeof handlers> = remote;

// @ts-expect-error There is no such handler.
remote.run('crop', 5);
// @ts-expect-error It is not a function.
remote.run('version');
// @ts-expect-error The input has the wrong type.
remote.run('resize', '5');
// @ts-expect-error A job has its own time-out.
remote.attach('a', { timeoutMs: 5 });
// @ts-expect-error There is no default address.
new RemoteExecutor('images', {});

const untyped = new RemoteExecutor('images', { connection: { host: 'redis', port: 6379 } });
expectTypeOf(await untyped.run('anything', 1)).toEqualTypeOf<unknown>();
expectTypeOf(await untyped.attach('a')).toEqualTypeOf<unknown>();

expectTypeOf(serve('images', handlers, { connection })).toEqualTypeOf<Task<void>>();
serve('images', new LocalExecutor(handlers), { connection, rate: { limit: 1, intervalMs: 5 } });
// @ts-expect-error There is no default address.
serve('images', handlers, { concurrency: 2 });

export const store: WorkflowStore = new RedisStore({ connection: new Redis(connection) });

export const isGone = (error: unknown) =>
  error instanceof RemoteJobError && error.reason === 'missing';
