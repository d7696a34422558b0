import {
  fromTask,
  MemoryStore,
  runWorkflow,
  Task,
  type TaskActorLogic,
  type TaskContext,
  type WorkflowStore,
} from 'taskloom';
import { FileStore } from 'taskloom/node';
import { expectTypeOf } from 'vitest';
import { assign, createActor, createMachine, setup, toPromise } from 'xstate';

const price = fromTask(async (input: { sku: string }, { signal }) => {
  expectTypeOf(signal).toEqualTypeOf<AbortSignal>();
  return input.sku.length;
});
expectTypeOf(price).toEqualTypeOf<TaskActorLogic<number, { sku: string }>>();
expectTypeOf(await toPromise(createActor(price, { input: { sku: 'a' } }))).toEqualTypeOf<number>();
// @ts-expect-error The input is required.
createActor(price);

const adopting = createActor(fromTask(() => Task.run(() => 'a')));
expectTypeOf(adopting.getSnapshot().output).toEqualTypeOf<string | undefined>();

const reporting = createActor(fromTask((_, { report }: TaskContext<number>) => report(1)));
expectTypeOf(reporting.getSnapshot().progress).toEqualTypeOf<number | undefined>();

const typed = setup({
  types: {
    input: {} as { sku: string },
    context: {} as { sku: string; cents: number },
    events: {} as { type: 'approve'; by: string },
    output: {} as { cents: number },
  },
  actors: { price },
});

const machine = typed.createMachine({
  context: ({ input }) => ({ ...input, cents: 0 }),
  initial: 'pricing',
  states: {
    pricing: {
      invoke: {
        src: 'price',
        input: ({ context }) => ({ sku: context.sku }),
        onDone: {
          target: 'end',
          actions: assign(({ event }) => {
            expectTypeOf(event.output).toEqualTypeOf<number>();
            return { cents: event.output };
          }),
        },
      },
    },
    end: { type: 'final' },
  },
  output: ({ context }) => ({ cents: context.cents }),
});

typed.createMachine({
  context: { sku: '', cents: 0 },
  // @ts-expect-error The step's input has the wrong type.
  invoke: { src: 'price', input: { sku: 1 } },
});

await using workflow = runWorkflow(machine, {
  input: { sku: 'tea' },
  id: 'a',
  store: new FileStore('orders'),
});
expectTypeOf(workflow.task).toEqualTypeOf<Task<{ cents: number }>>();
expectTypeOf(workflow.send({ type: 'approve', by: 'me' })).toEqualTypeOf<Task<void>>();
workflow.snapshot$.subscribe(({ value, context }) => {
  expectTypeOf(value).toEqualTypeOf<'pricing' | 'end'>();
  expectTypeOf(context.cents).toEqualTypeOf<number>();
});

// @ts-expect-error The machine has no such event.
workflow.send({ type: 'reject' });
// @ts-expect-error The input has the wrong type.
runWorkflow(machine, { input: { sku: 1 } });

// Resuming needs no input.
runWorkflow(machine, { id: 'a', store: new MemoryStore() });
runWorkflow(createMachine({ invoke: { src: fromTask(() => 1) } })).send({ type: 'anything' });

expectTypeOf<MemoryStore>().toExtend<WorkflowStore>();
expectTypeOf<FileStore>().toExtend<WorkflowStore>();

const paying = setup({ types: { emitted: {} as { type: 'paid'; cents: number } } }).createMachine(
  {},
);
runWorkflow(paying, { inspect: ({ type }) => type, logger: console.log }).emitted$.subscribe(
  (event) => {
    expectTypeOf(event).toEqualTypeOf<{ type: 'paid'; cents: number }>();
  },
);
// @ts-expect-error 'only' is the one choice.
runWorkflow(paying, { resume: true });

// An inspector can be a whole observer.
runWorkflow(createMachine({}), { inspect: { next: ({ type }) => void type, complete() {} } });
