import { fromTask, withRetry, type TaskActorLogic } from 'taskloom';
import { assign, setup } from 'xstate';
import type { Operation, Services } from './services.js';

interface Order {
  readonly id: string;
  readonly approvalMs: number;
  /** Why the order was given up, if it was. */
  readonly problem?: string;
}

const STEP_TIMEOUT_MS = 10_000;

const orderId = ({ context }: { context: Order }): string => context.id;
const because = (problem: string) => ({ type: 'giveUp', params: { problem } }) as const;

// eslint-disable-next-line @typescript-eslint/explicit-function-return-type, @typescript-eslint/explicit-module-boundary-types -- a machine's type is meant to be inferred
export function orderMachine(services: Services) {
  // Unlike `after`, a step's own time-out waits for the body to end, so a refund cannot overtake it.
  const step = (operation: Operation): TaskActorLogic<void, string> =>
    fromTask((id: string, { signal }) => services(operation, id, signal), {
      timeoutMs: STEP_TIMEOUT_MS,
    });
  // There is nothing to fall back on if compensation fails, so it is retried.
  const undo = (operation: Operation): TaskActorLogic<void, string> =>
    fromTask((id: string, { signal }) =>
      withRetry((attempt) => services(operation, id, attempt.signal), {
        attempts: 5,
        backoff: { initialMs: 50 },
        timeoutMs: STEP_TIMEOUT_MS,
        signal,
      }),
    );

  return setup({
    types: {
      input: {} as Order,
      context: {} as Order,
      events: {} as { type: 'approve' } | { type: 'reject' },
      output: {} as { problem: string | undefined },
    },
    actors: {
      reserve: step('reserve'),
      charge: step('charge'),
      ship: step('ship'),
      refund: undo('refund'),
      release: undo('release'),
    },
    actions: { giveUp: assign((_, params: { problem: string }) => params) },
    delays: { approval: ({ context }) => context.approvalMs },
  }).createMachine({
    id: 'order',
    context: ({ input }) => input,
    initial: 'reserving',
    // A step that failed may still have taken effect, so it is undone along with the earlier ones.
    states: {
      reserving: {
        invoke: {
          src: 'reserve',
          input: orderId,
          onDone: 'charging',
          onError: { target: 'releasing', actions: because('it could not be reserved') },
        },
      },
      charging: {
        invoke: {
          src: 'charge',
          input: orderId,
          onDone: 'awaitingApproval',
          onError: { target: 'refunding', actions: because('it could not be charged') },
        },
      },
      awaitingApproval: {
        on: {
          approve: 'shipping',
          reject: { target: 'refunding', actions: because('it was rejected') },
        },
        after: {
          approval: { target: 'refunding', actions: because('nobody approved it in time') },
        },
      },
      shipping: {
        invoke: {
          src: 'ship',
          input: orderId,
          onDone: 'shipped',
          onError: { target: 'refunding', actions: because('it could not be shipped') },
        },
      },
      refunding: { invoke: { src: 'refund', input: orderId, onDone: 'releasing' } },
      releasing: { invoke: { src: 'release', input: orderId, onDone: 'abandoned' } },
      shipped: { type: 'final' },
      abandoned: { type: 'final' },
    },
    output: ({ context }) => ({ problem: context.problem }),
  });
}
