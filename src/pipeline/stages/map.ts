import { Ring } from '../../coordination/index.js';
import { SKIP, type Job } from './job.js';
import { Stage, type StageParts } from './stage.js';

/** Gives one result for each item, or none. */
export class MapStage extends Stage {
  private readonly results = new Ring<unknown>();

  pull(): unknown {
    if (this.results.size === 0) return this.nothing();
    this.vacate();
    return this.results.shift();
  }

  protected deliver(job: Job, result: unknown): void {
    job.finished = true;
    job.result = result;
    if (result === SKIP || !this.spec.ordered) this.release(job);
    for (let { first } = this.jobs; first?.finished; { first } = this.jobs) this.release(first);
  }

  /** What a job that succeeded hands on, now that its turn has come. */
  protected outputOf(job: Job): unknown {
    return job.result;
  }

  private release(job: Job): void {
    this.jobs.remove(job);
    if (job.result === SKIP) return this.vacate();
    this.results.push(this.outputOf(job));
    this.wakeReader();
  }
}

/** Gives the items whose body answered yes. */
export class FilterStage extends MapStage {
  override succeeded(job: Job, keep: unknown): void {
    super.succeeded(job, keep ? job.item : SKIP);
  }
}

/** Gives each item together with its body's answer, for `partition`. */
export class VerdictStage extends MapStage {
  protected override outputOf({ item, result }: Job): unknown {
    return { item, branch: result ? 0 : 1 };
  }
}

/** Gives nothing. */
export class ForEachStage extends MapStage {
  override succeeded(job: Job, _result: unknown): void {
    super.succeeded(job, SKIP);
  }
}

/** Keeps the latest result as the total, for the next body to read. */
export class ReduceStage extends ForEachStage {
  constructor(
    parts: StageParts,
    private readonly fold: { total: unknown },
  ) {
    super(parts);
  }

  override succeeded(job: Job, total: unknown): void {
    this.fold.total = total;
    super.succeeded(job, total);
  }
}
