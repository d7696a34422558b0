import { randomUUID } from 'node:crypto';
import type { Queue } from 'bullmq';
import type { Redis } from 'ioredis';
import { type ManagedConnection, type ScriptArguments } from '../../redis/index.js';
import type { Bullmq } from '../internals.js';
import type { JobData } from '../jobs/format.js';
import type { QueueNames } from '../jobs/names.js';
import { POLL, REMEMBER_REMOVED, type JobStatusReply } from './scripts.js';

export interface NewJob {
  readonly name: string;
  readonly data: JobData;
  readonly opts: { readonly jobId: string; readonly priority: number };
}

/** What a caller asks of Redis. Each call is safe to repeat, because jobs bring their own ids. */
export class RemoteQueue {
  private opened: { readonly client: Redis; readonly queue: Queue } | undefined;

  constructor(
    private readonly bullmq: Bullmq,
    readonly connection: ManagedConnection,
    private readonly names: QueueNames,
  ) {}

  async whenConnected(): Promise<void> {
    if (!this.connection.isReady) await this.connection.call((client) => client.ping());
  }

  async add(jobs: NewJob[]): Promise<void> {
    await this.connection.call((client) => this.queueOn(client).addBulk(jobs));
  }

  /** False if a server has the job. */
  async remove(jobId: string): Promise<boolean> {
    return (await this.connection.call((client) => this.queueOn(client).remove(jobId))) === 1;
  }

  /** Keeps the cancels of removed jobs until someone clears their ids or the queue away. */
  async rememberRemoved(jobIds: readonly string[]): Promise<void> {
    await this.connection.run(REMEMBER_REMOVED, [this.names.prefix, randomUUID(), ...jobIds]);
  }

  poll(questions: ScriptArguments): Promise<JobStatusReply[]> {
    const values = [this.names.prefix, this.names.cancelChannel, ...questions];
    return this.connection.run(POLL, values);
  }

  // A queue on a shared client holds nothing of its own, so it ends with the client.
  private queueOn(client: Redis): Queue {
    if (this.opened?.client !== client) {
      const options = { connection: client, skipMetasUpdate: true };
      const queue = new this.bullmq.Queue(this.names.bullmq, options);
      // The connection hears the same errors.
      this.opened = { client, queue: queue.on('error', () => undefined) };
    }
    return this.opened.queue;
  }
}
