export const SITES = [
  'price',
  'rate',
  'sign',
  'worker',
  'heartbeat',
  'save',
  'reserve',
  'charge',
  'clean-up',
];

/** Watches one import: what runs, and which real faults were thrown. */
export class Probe {
  running = 0;
  /** How often work has begun or ended. */
  moments = 0;
  /** For each clean-up, how much other work was running as it began. */
  cleanUps = [];
  workerFailure = { flag: new Int32Array(new SharedArrayBuffer(4)), message: 'real: worker' };
  onMoment = () => {};
  #thrown = [];
  #armed = new Set();

  /** The messages of the real faults so far. */
  get thrown() {
    const { flag, message } = this.workerFailure;
    return Atomics.load(flag, 0) === 2 ? [...this.#thrown, message] : this.#thrown;
  }

  /** The next work to end at `site` fails, whether it had succeeded or was aborted. */
  arm(site) {
    if (site === 'worker') Atomics.store(this.workerFailure.flag, 0, 1);
    else this.#armed.add(site);
  }

  disarm() {
    this.#armed.clear();
  }

  async run(site, work) {
    this.running++;
    this.onMoment(++this.moments);
    try {
      return await work();
    } finally {
      this.running--;
      this.onMoment(++this.moments);
      this.#failIfArmed(site);
    }
  }

  cleanUp(work) {
    this.cleanUps.push(this.running);
    return this.run('clean-up', work);
  }

  #failIfArmed(site) {
    if (!this.#armed.delete(site)) return;
    this.#thrown.push(`real: ${site}`);
    throw new Error(`real: ${site}`);
  }
}
