import type { IncomingMessage, RequestListener } from 'node:http';
import { InvalidTaskStateError, WorkflowNotFoundError, type WorkflowClient } from 'taskloom';
import type { orderMachine } from './machine.js';

type Orders = WorkflowClient<{ order: ReturnType<typeof orderMachine> }>;
type Reply = readonly [status: number, body: object];

const ROUTE = /^\/orders\/([\w-]{1,100})(?:\/(approve|reject))?$/;
/** A decision that comes while the order is still being charged waits this long for it. */
const HOLD_MS = 3_600_000;
const timeoutMs = 10_000;

/** Needs only the database, so any replica can answer for any order. Each request is safe to repeat. */
export function orderRoutes(orders: Orders, approvalMs: number): RequestListener {
  async function answer({ method, url = '' }: IncomingMessage): Promise<Reply> {
    const [, id, decision] = ROUTE.exec(url) ?? [];
    if (id === undefined)
      return [404, { error: 'Use /orders/ID, /orders/ID/approve or /orders/ID/reject.' }];

    if (method === 'POST' && (decision === 'approve' || decision === 'reject')) {
      // With one key for both, the first decision stands.
      await orders.send(id, { type: decision }, { key: 'decision', holdMs: HOLD_MS, timeoutMs });
      return [202, { id }];
    }
    if (method === 'PUT' && decision === undefined) {
      const { created } = await orders.start('order', { id, input: { id, approvalMs }, timeoutMs });
      return [created ? 201 : 200, { id }];
    }
    if (method === 'GET' && decision === undefined) {
      const order = await orders.get(id, { timeoutMs });
      if (order === undefined) throw new WorkflowNotFoundError(id);
      return [
        200,
        { id, status: order.status, state: order.state, problem: order.context?.problem },
      ];
    }
    return [405, { error: 'PUT or GET an order, and POST a decision.' }];
  }

  return async (request, response) => {
    const [status, body] = await answer(request).catch(replyToError);
    response.writeHead(status, { 'Content-Type': 'application/json' });
    response.end(`${JSON.stringify(body)}\n`);
  };
}

function replyToError(error: unknown): Reply {
  if (error instanceof WorkflowNotFoundError) return [404, { error: 'There is no such order.' }];
  if (error instanceof InvalidTaskStateError) return [409, { error: 'The order has finished.' }];
  console.error(error);
  return [503, { error: 'The request may not have been saved. Send it again.' }];
}
