import type { Job, Worker } from 'bullmq';
import { clock, Task, TaskDriver, WaitQueue } from '../../core/index.js';
import { ManagedConnection } from '../../redis/index.js';
import { metaKeyOf } from '../internals.js';
import { KEEP_FIELD } from '../jobs/format.js';
import { isGeneratedId } from '../jobs/names.js';
import { EnvelopeCodec, isPlainJob, PlainCodec, type JobCodec } from './job-codec.js';
import { JobRun, type RunEnd } from './job-run.js';
import { LockRenewer } from './lock-renewer.js';
import { ProblemReporter } from './problem-reporter.js';
import { REPORT } from './scripts.js';
import type { Settings } from './settings.js';
import { tellsOfStopSignal } from './stop-signals.js';
import { createWorker, leaveJob, RETRY_MS } from './worker.js';

/** Takes jobs from one queue and runs them. */
export class Server {
  running = 0;
  private readonly connection: ManagedConnection;
  private readonly locks: LockRenewer;
  private readonly stop = new AbortController();
  private readonly problems: ProblemReporter;
  private worker: Worker | undefined;
  private readonly idleWaits = new WaitQueue<void>({
    describe: () => ({ text: 'the last job to end' }),
    tryServe: ({ driver }) => this.running === 0 && driver.trySucceed(),
  });
  private isWorkerReady = false;
  private isDraining = false;
  private breakDown: ((error: unknown) => void) | undefined;

  constructor(
    private readonly settings: Settings,
    /** Told of a problem that needs a person. The server carries on. */
    private readonly report: (error: Error) => void,
  ) {
    const { endpoint, names, lockMs } = settings;
    this.connection = new ManagedConnection(endpoint, names.prefix, {
      isPermanent: true,
      onError: (error) => this.refused(error),
    });
    this.problems = new ProblemReporter(endpoint, report);
    this.locks = new LockRenewer(this.connection, names.prefix, lockMs);
  }

  async connect(): Promise<void> {
    const { names, keepResultsMs } = this.settings;
    await this.connection.call((client) => client.ping());
    // Callers keep the flag of a canceled job for as long as a result. A full Redis refuses this.
    this.connection.client
      .hset(metaKeyOf(names.prefix), KEEP_FIELD, keepResultsMs)
      .catch((error: Error) => this.refused(error));
    // Without the channel, a cancel still arrives with the next heartbeat.
    this.connection.subscribe(
      names.cancelChannel,
      (jobId) => this.locks.cancelHeard(jobId),
      this.report,
    );
  }

  /** Settles only if the worker, the executor or the scheduler breaks down, or after a drain. */
  async work(): Promise<void> {
    this.worker = createWorker(this.settings, this.connection.client, {
      process: (job, token) => this.process(job, token),
      refused: (error) => this.refused(error),
      signal: this.stop.signal,
    });
    await this.worker.waitUntilReady();
    this.isWorkerReady = true;
    await Promise.race([this.worker.run(), new Promise((_, reject) => (this.breakDown = reject))]);
  }

  /** BullMQ's own `close` never returns if Redis goes away at the wrong moment. */
  async drain(): Promise<void> {
    this.isDraining = true;
    await this.worker?.pause(true);
    for (const run of this.locks.runs) run.withdraw();
    this.connection.hurry();
    do {
      const idle = TaskDriver.forWait<void>({});
      this.idleWaits.add(idle, undefined);
      this.idleWaits.serve();
      await idle.task;
      // After this, Redis has every result, and no job is on its way here.
      await this.connection.whenQuiet().catch(() => undefined);
    } while (this.running > 0);
    // In BullMQ 5, closing a worker that is still connecting leaves a rejection unhandled. Such a
    // worker holds nothing but its clients, which `disconnect` ends.
    if (this.isWorkerReady) await this.worker?.close(true);
  }

  disconnect(): void {
    this.stop.abort();
    this.connection.close();
  }

  private async process(job: Job, token: string): Promise<unknown> {
    const jobId = job.id as string;
    const codec = this.codecFor(job, token);
    const run = new JobRun(jobId, token, job.name, codec, this.settings);
    if (this.isDraining) run.withdraw();
    this.running++;
    try {
      // A job that was deleted while it waited has no name.
      const isFresh = job.attemptsStarted === 1 && Boolean(job.name) && isGeneratedId(jobId);
      await this.locks.add(run, isFresh);
      const end = await run.run();
      if (end.kind !== 'completed') throw await this.failureFor(job, run, codec, end);
      this.problems.jobCompleted();
      return end.value;
    } finally {
      this.locks.delete(run);
      this.running--;
      this.idleWaits.serve();
      this.connection.gatherWrites();
    }
  }

  /** Deals with a job that has no result, and gives what to throw to BullMQ. */
  private async failureFor(
    job: Job,
    run: JobRun,
    codec: JobCodec,
    end: Exclude<RunEnd, { kind: 'completed' }>,
  ): Promise<unknown> {
    const { lockMs, maxRestarts } = this.settings;
    let delayMs = 0;
    switch (end.kind) {
      case 'failed':
        return end.error;
      case 'lost':
        return leaveJob(this.settings);
      case 'broken':
        this.breakDown?.(end.error);
        break;
      case 'notStarted':
        if (end.error === undefined) break;
        this.problems.schedulerRefused(end.error);
        await Task.delay(RETRY_MS);
        break;
      case 'threw':
        // This process may have been sent the same signal, and not have handled it yet.
        if (!this.isDraining && tellsOfStopSignal(end.thrown)) await Task.delay(RETRY_MS);
        if (codec instanceof PlainCodec && run.lacksHandler(end)) {
          this.problems.handlerMissing(job.name);
          delayMs = lockMs;
        } else if (!run.wasInterrupted(end, this.isDraining) || job.attemptsStarted > maxRestarts) {
          return codec.failed(end.status, end.thrown);
        }
    }
    const moved =
      delayMs > 0 ? job.moveToDelayed(clock.now() + delayMs, run.token) : job.moveToWait(run.token);
    // If Redis cannot be told, the job moves when its lock ends.
    moved.catch(() => undefined);
    return leaveJob(this.settings);
  }

  private codecFor(job: Job, token: string): JobCodec {
    const { connection, settings } = this;
    if (isPlainJob(job)) return new PlainCodec(job, settings);
    return new EnvelopeCodec(job, settings, (count, texts) => {
      // The handler may be about to block the event loop.
      connection.stopGathering();
      return connection.run(REPORT, [
        settings.names.prefix,
        job.id as string,
        token,
        count,
        ...texts,
      ]);
    });
  }

  private refused(error: Error): void {
    if (this.worker && !this.worker.closing) this.problems.redisFailed(error);
  }
}
