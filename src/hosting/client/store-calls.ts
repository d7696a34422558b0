import { Semaphore } from '../../coordination/index.js';
import {
  InvalidTaskStateError,
  quote,
  TaskDriver,
  type Task,
  type WaitOptions,
} from '../../core/index.js';
import { traceCarrierOf } from '../../executors/index.js';
import { WorkflowNotFoundError } from '../../workflow/index.js';
import type { Backend, Reply, Request } from '../backend/backend.js';
import { Batcher } from '../batcher.js';
import { MAX_INBOX_EVENTS } from '../limits.js';
import { ResultWaits } from './result-waits.js';
import type { WorkflowWriteOptions } from './types.js';

/** Half of a pool. A flood of reads must not keep a host on the same store from renewing its leases. */
const MAX_READS = 5;

const shared: WeakMap<Backend, StoreCalls> = /* @__PURE__ */ new WeakMap();

/** Turns calls of a backend into tasks. The clients of a store share one, and so share commits. */
export class StoreCalls {
  private readonly requests: Batcher<Request, Reply>;
  private readonly results: ResultWaits;
  private readonly reads = new Semaphore(MAX_READS, { name: 'reads of a workflow store' });

  private constructor(private readonly backend: Backend) {
    this.requests = new Batcher((requests) => backend.submit(requests));
    this.results = new ResultWaits(backend);
  }

  static of(backend: Backend): StoreCalls {
    const calls = shared.get(backend) ?? new StoreCalls(backend);
    shared.set(backend, calls);
    return calls;
  }

  read<T>(call: string, options: WaitOptions, read: (backend: Backend) => Promise<T>): Task<T> {
    const driver = waitForStore<T>(call, options, 'answer');
    const readInTurn = async (): Promise<void> => {
      const permit = this.reads.tryAcquire() ?? (await this.reads.acquire());
      try {
        if (!driver.task.isCompleted) driver.trySucceed(await read(this.backend));
      } finally {
        permit.release();
      }
    };
    readInTurn().catch((error: unknown) => driver.tryFail(error));
    return driver.task;
  }

  /** `resultOf` is told whether the request changed anything. */
  write<T>(
    call: string,
    request: Request,
    { transaction, ...options }: WorkflowWriteOptions,
    resultOf: (isDone: boolean) => T,
  ): Task<T> {
    const submitIn = transaction && this.backend.join(call, transaction);
    const driver = waitForStore<T>(
      call,
      options,
      `save the ${request.kind} for ${quote(request.id)}`,
    );
    const { task } = driver;
    if (task.isCompleted) return task;
    const item = { trace: traceCarrierOf(task), ...request };
    const reject = (error: unknown): void => void driver.tryFail(error);
    const resolve = (reply: Reply): void => {
      const refusal = refusalOf(call, request, reply);
      if (refusal === undefined) driver.trySucceed(resultOf(reply.answer === 'done'));
      else reject(refusal);
    };
    const isWanted = (): boolean => !driver.isCancelRequested && !task.isCompleted;
    if (submitIn !== undefined) submitIn(item).then(resolve, reject);
    else this.requests.add({ item, size: sizeOf(request), isWanted, resolve, reject });
    return task;
  }

  result(call: string, id: string, options: WaitOptions): Task<unknown> {
    const driver = TaskDriver.forWait<unknown>({ ...options, name: call });
    this.results.add(id, driver);
    return driver.task;
  }
}

function waitForStore<T>(name: string, options: WaitOptions, work: string): TaskDriver<T> {
  const driver = TaskDriver.forWait<T>({ ...options, name });
  driver.waitFor({ describe: () => ({ text: `its store to ${work}` }), detach: () => undefined });
  return driver;
}

function sizeOf(request: Request): number {
  let size = 0;
  for (const value of Object.values(request)) if (typeof value === 'string') size += value.length;
  return size;
}

function refusalOf(call: string, { id, kind }: Request, reply: Reply): Error | undefined {
  const refuse = (why: string): Error =>
    new InvalidTaskStateError(`${call}: workflow ${quote(id)} ${why}`);
  switch (reply.answer) {
    case 'notFound':
      return new WorkflowNotFoundError(id);
    case 'wrongName':
      return refuse(`was started under the name ${quote(reply.name ?? '')}. Use another id.`);
    case 'inboxFull':
      return new RangeError(
        `${call}: the inbox of workflow ${quote(id)} is full, at its limit of ${MAX_INBOX_EVENTS.toLocaleString('en')} events. Send again once a host has taken some.`,
      );
    case 'wrongStatus':
      if (kind === 'retry')
        return refuse(`is ${reply.status}. Only a faulted or blocked one can be retried.`);
      if (kind === 'remove') return refuse('is still running. Cancel it first.');
      return refuse(`has finished (${reply.status}), so it takes no more events.`);
    default:
      return undefined;
  }
}
