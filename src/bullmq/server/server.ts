import type { Job, Worker } from 'bullmq';
import { inMacrotask } from '../../core/index.js';
import { ManagedConnection } from '../../redis/index.js';
import { KEEP_FIELD, resultOf, type JobResult } from '../jobs/format.js';
import { isMadeUp } from '../jobs/names.js';
import { Attempt } from './attempt.js';
import { ReportWriter } from './report-writer.js';
import { REPORT } from './scripts.js';
import type { Settings } from './settings.js';
import { Warden } from './warden.js';
import { createWorker } from './worker.js';

/** Takes jobs from one queue and runs them. */
export class Server {
  running = 0;
  private readonly commands: ManagedConnection;
  private readonly warden: Warden;
  private worker: Worker | undefined;
  private idle: (() => void) | undefined;
  private breakDown: ((error: Error) => void) | undefined;
  private readonly refusalsTold = new Set<string>();

  constructor(
    private readonly settings: Settings,
    /** Told when Redis refuses a command. The server carries on. */
    private readonly report: (error: Error) => void,
  ) {
    this.commands = new ManagedConnection(settings.endpoint, settings.names.prefix, {
      isPermanent: true,
      onRefused: report,
    });
    this.warden = new Warden(this.commands, settings.names.prefix, settings.lockMs);
  }

  async connect(): Promise<void> {
    const { names, keepResultsMs } = this.settings;
    await this.commands.call((client) => client.ping());
    const { client } = this.commands;
    // Callers keep the flag of a canceled job for as long as a result. A full Redis refuses this.
    client.hset(`${names.prefix}meta`, KEEP_FIELD, keepResultsMs).catch((e) => this.refused(e));
    // Without the channel, a cancel still arrives with the next heartbeat.
    this.commands.subscribe(names.cancelChannel, (jobId) => this.warden.cancelHeard(jobId));
  }

  /** Settles only if the worker or the executor breaks down, or after a drain. */
  async work(): Promise<void> {
    const { settings, commands } = this;
    this.worker = createWorker(settings, commands.client, (job, token) => this.process(job, token));
    this.worker.on('error', (error) => this.refused(error));
    await this.worker.waitUntilReady();
    await Promise.race([this.worker.run(), new Promise((_, reject) => (this.breakDown = reject))]);
  }

  /** BullMQ's own `close` never returns if Redis goes away at the wrong moment. */
  async drain(): Promise<void> {
    await this.worker?.pause(true);
    this.commands.hurry();
    do {
      if (this.running > 0) await new Promise<void>((resolve) => (this.idle = resolve));
      // Redis answers in order, so after this it has every result, and no job is on its way here.
      await nextTurn();
      await this.commands.call((client) => client.ping()).catch(() => undefined);
      await nextTurn();
    } while (this.running > 0);
    await this.worker?.close(true);
  }

  disconnect(): void {
    this.commands.close();
  }

  private async process(job: Job, token: string): Promise<JobResult> {
    const { bullmq, executor, names, maxPayloadBytes } = this.settings;
    const jobId = job.id as string;
    const reports = new ReportWriter(Number(job.progress) || 0, (count, texts) => {
      // The handler may be about to block the event loop.
      this.commands.stopGathering();
      return this.commands.run(REPORT, [names.prefix, jobId, token, count, ...texts]);
    });
    const attempt = new Attempt(jobId, token, reports, maxPayloadBytes);
    this.running++;
    if (this.refusalsTold.size > 0) this.refusalsTold.clear();
    // A job that was deleted while it waited has no name.
    const isFresh = job.attemptsStarted === 1 && Boolean(job.name) && isMadeUp(jobId);
    await this.warden.add(attempt, isFresh);
    const ending = await attempt.run(executor, job.name, job.data);
    this.warden.delete(attempt);
    if (attempt.executorFault !== undefined) {
      // Otherwise this server would fault every job of the queue.
      this.breakDown?.(attempt.executorFault);
      // If Redis cannot be told, the job moves when its lock ends.
      job.moveToWait(token).catch(() => undefined);
    }
    if (--this.running === 0) this.idle?.();

    this.commands.gatherWrites();
    // This makes BullMQ leave the job as it is.
    if (ending === undefined) throw new bullmq.WaitingError();
    const result = resultOf(ending, reports.count);
    if (ending.status === 'ranToCompletion') return result;
    // BullMQ would store the stack too, which holds the whole message again.
    throw Object.assign(new bullmq.UnrecoverableError(JSON.stringify(result)), { stack: '' });
  }

  // A lost connection or lock mends itself. A refusal needs a person, and is told once until a job starts.
  private refused(error: Error): void {
    if (error.name !== 'ReplyError' || this.worker?.closing) return;
    const complaint = this.settings.endpoint.describe(error);
    if (this.refusalsTold.has(complaint)) return;
    this.refusalsTold.add(complaint);
    this.report(new Error(`Redis refused a command, and the server will try again: ${complaint}.`));
  }
}

function nextTurn(): Promise<void> {
  return new Promise((resolve) => inMacrotask(resolve));
}
