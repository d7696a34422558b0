import { Task, TaskRunner, type TaskContext } from 'taskloom';
import { useTask, useTaskRunner, useTaskState } from 'taskloom/react';
import { expectTypeOf } from 'vitest';

declare function upload(file: { name: string }, context: TaskContext<number>): Promise<boolean>;

const runner = new TaskRunner(upload, { policy: 'merge', key: (file) => file.name });
expectTypeOf(runner).toEqualTypeOf<TaskRunner<{ name: string }, boolean, number>>();
expectTypeOf(runner.run({ name: 'a' })).toEqualTypeOf<Task<boolean, number>>();
expectTypeOf(new TaskRunner(async () => 1, { policy: 'join' }).run()).toEqualTypeOf<Task<number>>();
expectTypeOf(
  new TaskRunner((id: string, { signal }) => Task.run(() => [id], { signal }), { policy: 'switch' })
    .state.result,
).toEqualTypeOf<string[] | undefined>();
// @ts-expect-error A policy is required.
new TaskRunner(upload, {});
// @ts-expect-error The input is required.
runner.run();

const { status, result, rerun } = useTask(async ({ signal }) => signal.aborted, []);
expectTypeOf(result).toEqualTypeOf<boolean | undefined>();
if (status === 'ranToCompletion') expectTypeOf(result).toEqualTypeOf<boolean>();
expectTypeOf(rerun()).toEqualTypeOf<Task<boolean>>();

const uploads = useTaskRunner(upload, { policy: 'latest', key: (file) => file.name });
expectTypeOf(uploads.progress).toEqualTypeOf<number | undefined>();
expectTypeOf(uploads.run).parameter(0).toEqualTypeOf<{ name: string }>();
expectTypeOf(useTaskRunner(() => 1, { policy: 'exhaust' }).run()).toEqualTypeOf<Task<number>>();
expectTypeOf(
  useTaskRunner((_, { signal }) => signal.aborted, { policy: 'exhaust' }).run(),
).toEqualTypeOf<Task<boolean>>();

declare const maybeTask: Task<string, number> | undefined;
expectTypeOf(useTaskState(maybeTask).result).toEqualTypeOf<string | undefined>();
expectTypeOf(useTaskState(maybeTask).progress).toEqualTypeOf<number | undefined>();
expectTypeOf(useTaskState(runner).input).toEqualTypeOf<{ name: string } | undefined>();
expectTypeOf(useTaskState(undefined).result).toEqualTypeOf<undefined>();
