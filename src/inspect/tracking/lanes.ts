/** Gives each running task the lowest free row of a timeline, so that no two overlap. */
export class Lanes {
  private readonly taken: boolean[] = [];
  private searchFrom = 0;

  take(): number {
    const free = this.taken.indexOf(false, this.searchFrom);
    const lane = free === -1 ? this.taken.length : free;
    this.taken[lane] = true;
    this.searchFrom = lane + 1;
    return lane;
  }

  release(lane: number): void {
    this.taken[lane] = false;
    this.searchFrom = Math.min(this.searchFrom, lane);
  }
}
