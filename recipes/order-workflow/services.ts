import { mkdir, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Task } from 'taskloom';

export type Operation = 'reserve' | 'charge' | 'ship' | 'refund' | 'release';

/** Does `operation` for an order. Asking again changes nothing, which makes a repeated step safe. */
export type Services = (operation: Operation, order: string, signal: AbortSignal) => Promise<void>;

const LATENCY_MS = 50;

/** Stands in for a warehouse, a bank and a carrier. Each effect is a file, named by its key. */
export function fileServices(folder: string, failing: string | undefined): Services {
  return async (operation, order, signal) => {
    await Task.delay(LATENCY_MS, { signal });
    if (operation === failing) throw new Error(`${operation} was refused`);
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, `${encodeURIComponent(order)}.${operation}`), '');
  };
}
