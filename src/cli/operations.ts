import { InvalidTaskStateError, quote } from '../core/index.js';
import type {
  WorkflowClient,
  WorkflowHistoryEntry,
  WorkflowInfo,
  WorkflowListOptions,
  WorkflowPage,
  WorkflowSendOptions,
} from '../hosting/index.js';
import { WorkflowNotFoundError } from '../workflow/index.js';
import { parseEvent } from './arguments.js';

export type RunDetails = WorkflowInfo & { readonly history: readonly WorkflowHistoryEntry[] };

/** What an operator can do, for the command line and the console alike. */
export class Operations {
  constructor(
    private readonly client: WorkflowClient,
    private readonly timeoutMs: number,
  ) {}

  async list(options: WorkflowListOptions): Promise<WorkflowPage> {
    return this.client.list({ ...options, timeoutMs: this.timeoutMs });
  }

  async show(id: string, limit?: number): Promise<RunDetails> {
    const { client, timeoutMs } = this;
    const run = await client.get(id, { timeoutMs });
    if (run === undefined) throw new WorkflowNotFoundError(id);
    return { ...run, history: await client.history(id, { limit, timeoutMs }) };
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
}
