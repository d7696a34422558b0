// An order that survives a crash: reserve, charge, wait for approval, ship, and undo on failure.
//
//   node --import tsx recipes/order-workflow/main.ts [ORDER] [--folder DIR] [--approval-ms 30000]
//     [--fail reserve|charge|ship]
//
// Type "approve" or "reject" when asked. Kill it at any point and run it again: it carries on.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { parseArgs } from 'node:util';
import { filter, firstValueFrom } from 'rxjs';
import { runWorkflow, TaskCanceledError, type Workflow } from 'taskloom';
import { FileStore, shutdownSignal } from 'taskloom/node';
import { orderMachine } from './machine.js';
import { fileServices } from './services.js';

/** Sends the first decision that is typed or piped in. Any other state would ignore it. */
async function askForApproval(order: Workflow<ReturnType<typeof orderMachine>>): Promise<void> {
  const waiting$ = order.snapshot$.pipe(filter((state) => state.matches('awaitingApproval')));
  if (!(await firstValueFrom(waiting$, { defaultValue: false }))) return;
  console.error('Type "approve" or "reject".');
  const lines = createInterface({ input: process.stdin });
  order.snapshot$.subscribe({ complete: () => lines.close() });
  for await (const line of lines) {
    const type = line.trim();
    if (type === 'approve' || type === 'reject') return order.send({ type });
  }
}

async function main(): Promise<void> {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: {
      folder: { type: 'string', default: join(tmpdir(), 'taskloom-orders') },
      'approval-ms': { type: 'string', default: '30000' },
      fail: { type: 'string' },
    },
  });
  const [id = 'order-1'] = positionals;
  const approvalMs = Number(values['approval-ms']);
  if (!(approvalMs >= 0)) throw new RangeError('--approval-ms must be a number, 0 or more.');

  const services = fileServices(join(values.folder, 'effects'), values.fail);
  await using order = runWorkflow(orderMachine(services), {
    id,
    input: { id, approvalMs },
    store: new FileStore(join(values.folder, 'workflows')),
    signal: shutdownSignal(),
  });
  order.snapshot$.subscribe((state) => console.log(state.value));
  const [{ problem }] = await Promise.all([order.task, askForApproval(order)]);
  console.log(problem === undefined ? `${id} has shipped.` : `${id} was given up: ${problem}.`);
}

try {
  await main();
} catch (error) {
  const stopped = error instanceof TaskCanceledError;
  console.error(stopped ? 'Stopped. Run it again to carry on.' : String(error));
  process.exitCode = stopped ? 130 : 1;
}
