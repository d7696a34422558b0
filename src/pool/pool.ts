import {
  checkOptions,
  InvalidTaskStateError,
  TaskDriver,
  waitOptionRules,
  type OptionRules,
  type Task,
  type WaitOptions,
} from '../core/index.js';
import { checkRun, traceCarrierOf } from '../executors/index.js';
import { Call } from './call.js';
import { workerRunOptionRules, type PoolSettings, type WorkerRunOptions } from './options.js';
import type { Platform } from './platform.js';
import { packWithin, type Request } from './protocol.js';
import { WorkerGroup, type LoadState } from './worker-group.js';

/** The workings of a public pool class: one group of workers, and one more for each long call. */
export class Pool {
  private readonly optionRules: OptionRules<WorkerRunOptions> = workerRunOptionRules();
  private readonly loadState: LoadState = {};
  private readonly mainGroup: WorkerGroup;
  private readonly groups = new Set<WorkerGroup>();
  private readonly runName: string;
  private disposal: TaskDriver<void> | undefined = undefined;

  /** `className` is for messages. */
  constructor(
    private readonly className: string,
    readonly settings: PoolSettings,
    private readonly platform: Platform,
  ) {
    this.runName = `${className}.run`;
    this.mainGroup = this.addGroup(settings);
  }

  run(name: string, input: unknown, options: WorkerRunOptions | undefined): Task<unknown> {
    const checked = checkRun(this.runName, name, options, this.optionRules);
    const driver = TaskDriver.forWork<unknown>(checked);
    if (driver.isCancelRequested) driver.tryCancel();
    else this.submit(driver, name, input, checked);
    return driver.task;
  }

  dispose(options: WaitOptions | undefined): Task<void> {
    const checked = checkOptions(`${this.className}.dispose`, options, waitOptionRules);
    return (this.disposal ?? this.beginDisposal()).task.wait(checked);
  }

  private submit(
    driver: TaskDriver<unknown>,
    name: string,
    input: unknown,
    { transfer, priority = 0, longRunning }: WorkerRunOptions,
  ): void {
    let request: Request;
    try {
      if (this.disposal !== undefined) {
        throw new InvalidTaskStateError(`${this.runName}: the pool has been disposed.`);
      }
      const packet = packWithin(this.settings.maxPayloadBytes, input, 'input', transfer);
      request = [name, packet, traceCarrierOf(driver.task)];
    } catch (error) {
      driver.tryFail(error);
      return;
    }
    const call = new Call(driver, request, priority);
    driver.waitFor(call);
    driver.markQueued();
    if (!longRunning) return this.mainGroup.add(call);
    const group = this.addGroup({ ...this.settings, size: 1 });
    group.add(call);
    this.closeGroup(group);
  }

  private beginDisposal(): TaskDriver<void> {
    const disposal = TaskDriver.forWait<void>({ name: `${this.className}.dispose` });
    this.disposal = disposal;
    disposal.waitFor({
      detach: () => undefined,
      describe: () => ({
        text: "the pool's workers to stop",
        tasks: [...this.groups].flatMap((group) => group.running),
        needsAll: true,
      }),
    });
    this.closeGroup(this.mainGroup);
    const reason = new DOMException('The worker pool was disposed.', 'AbortError');
    for (const group of this.groups) group.cancelAll(reason);
    return disposal;
  }

  private addGroup(settings: PoolSettings): WorkerGroup {
    const group = new WorkerGroup(settings, this.platform, this.loadState);
    this.groups.add(group);
    return group;
  }

  private closeGroup(group: WorkerGroup): void {
    group.close(() => {
      this.groups.delete(group);
      if (this.groups.size === 0) this.disposal?.trySucceed();
    });
  }
}
