// The entry of a worker, thread or process.
import { isMainThread, threadId, workerData } from 'node:worker_threads';
import { joinAsProcess } from './as-process.js';
import { joinAsThread } from './as-thread.js';

const starting = isMainThread
  ? joinAsProcess()
  : Promise.resolve(joinAsThread(workerData, threadId));

void starting.then((runner) => {
  process.on('uncaughtException', (error) => {
    // A module with a listener of its own has chosen to carry on.
    if (process.listenerCount('uncaughtException') === 1) runner.crash(error);
  });
  return runner.load();
});
