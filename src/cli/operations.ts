import { InvalidTaskStateError, quote, Task } from '../core/index.js';
import {
  backendOf,
  WorkflowClient,
  type HostableStore,
  type WorkflowHistoryEntry,
  type WorkflowInfo,
  type WorkflowListOptions,
  type WorkflowPage,
  type WorkflowSendOptions,
} from '../hosting/index.js';
import { WorkflowNotFoundError } from '../workflow/index.js';
import { parseEvent } from './arguments.js';

/** With `overdueSince`, the run has work to do and no host: they are dead, stopped or full. */
export type RunSummary = WorkflowInfo & { readonly overdueSince: number | undefined };
export type RunDetails = RunSummary & { readonly history: readonly WorkflowHistoryEntry[] };

/** What an operator can do, for the command line and the console alike. */
export class Operations {
  private readonly client: WorkflowClient;

  constructor(
    private readonly store: HostableStore,
    private readonly timeoutMs: number,
  ) {
    this.client = new WorkflowClient({ store });
  }

  async list(options: WorkflowListOptions): Promise<WorkflowPage<RunSummary>> {
    const { items, next } = await this.client.list({ ...options, timeoutMs: this.timeoutMs });
    const overdue = await this.overdueTimes(items);
    return { items: items.map((run) => ({ ...run, overdueSince: overdue.get(run.id) })), next };
  }

  async show(id: string, limit?: number): Promise<RunDetails> {
    const { client, timeoutMs } = this;
    const run = await client.get(id, { timeoutMs });
    if (run === undefined) throw new WorkflowNotFoundError(id);
    const overdueSince = (await this.overdueTimes([run])).get(id);
    return { ...run, overdueSince, history: await client.history(id, { limit, timeoutMs }) };
  }

  async send(id: string, event: string, options?: WorkflowSendOptions): Promise<void> {
    await this.client.send(id, parseEvent(event), { ...options, timeoutMs: this.timeoutMs });
  }

  async cancel(id: string, reason?: string): Promise<void> {
    if (await this.client.cancel(id, reason, { timeoutMs: this.timeoutMs })) return;
    throw new InvalidTaskStateError(`Workflow ${quote(id)} had already finished.`);
  }

  async retry(id: string): Promise<void> {
    await this.client.retry(id, { timeoutMs: this.timeoutMs });
  }

  async remove(id: string): Promise<void> {
    await this.client.remove(id, { timeoutMs: this.timeoutMs });
  }

  private async overdueTimes(runs: WorkflowInfo[]): Promise<Map<string, number | undefined>> {
    const ids = runs.filter(({ status }) => status === 'running').map(({ id }) => id);
    const found = backendOf('taskloom', this.store).find(ids, true);
    const stored = await Task.from(found, { name: 'find overdue runs', timeoutMs: this.timeoutMs });
    return new Map(stored.map(({ id, overdueSince }) => [id, overdueSince]));
  }
}
