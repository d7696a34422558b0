import { Ring } from '../../containers/index.js';
import { SKIP, type StageItem } from './item.js';
import { Stage, type StageParts } from './stage.js';

/** Gives one result for each item, or none. */
export class MapStage extends Stage {
  private readonly results = new Ring<unknown>();

  pull(): unknown {
    if (this.results.size === 0) return this.noResult();
    this.outputTaken();
    return this.results.shift();
  }

  protected emit(item: StageItem): void {
    if (item.result === SKIP) return this.outputTaken();
    this.results.push(this.outputOf(item));
    this.consumer.wake();
  }

  /** What an item that succeeded hands on, now that its turn has come. */
  protected outputOf(item: StageItem): unknown {
    return item.result;
  }
}

/** Gives the items whose body answered yes. */
export class FilterStage extends MapStage {
  override succeeded(item: StageItem, keep: unknown): void {
    super.succeeded(item, keep ? item.value : SKIP);
  }
}

/** An item, and the index of the branch of `partition` that it belongs in. */
export interface Partitioned {
  readonly value: unknown;
  readonly branch: number;
}

/** Gives each item together with its branch. */
export class PartitionStage extends MapStage {
  protected override outputOf({ value, result }: StageItem): Partitioned {
    return { value, branch: result ? 0 : 1 };
  }
}

/** Gives nothing. */
export class ForEachStage extends MapStage {
  override succeeded(item: StageItem, _result: unknown): void {
    super.succeeded(item, SKIP);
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

  override succeeded(item: StageItem, total: unknown): void {
    this.fold.total = total;
    super.succeeded(item, total);
  }
}
