// The entry of a worker, thread or process.
import { isMainThread, threadId, workerData } from 'node:worker_threads';
import type { CallRunner } from '../../../pool/index.js';
import type { NodeWorkerSetup } from '../options.js';
import { setLoadingModule } from '../self-start.js';
import type { ThreadData } from '../thread-connection.js';
import { connectProcess, unbufferProcessOutput } from './in-process.js';
import { connectThread, forwardThreadOutput } from './in-thread.js';

if (isMainThread) {
  unbufferProcessOutput();
  connectProcess(start);
} else {
  const data = workerData as ThreadData;
  forwardThreadOutput(data);
  start(connectThread(data, threadId), data.setup);
}

function start(runner: CallRunner, { moduleUrl }: NodeWorkerSetup): void {
  crashOn('uncaughtException', runner);
  // Node turns a rejection into an exception, as its flags say. Bun would just exit.
  if (process.versions.bun !== undefined) crashOn('unhandledRejection', runner);
  runner.forwardUnobservedFaults();
  void runner.start(async () => {
    setLoadingModule(moduleUrl);
    try {
      return await import(moduleUrl);
    } finally {
      setLoadingModule(undefined);
    }
  });
}

function crashOn(event: string, runner: CallRunner): void {
  process.on(event, (error) => {
    // A module with a listener of its own has chosen to carry on.
    if (process.listenerCount(event) === 1) runner.crash(error);
  });
}
