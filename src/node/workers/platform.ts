import type { Platform, SharedCallQueue } from '../../pool/index.js';
import { PortKeepAlive } from './keep-alive.js';
import type { NodePoolSettings } from './options.js';
import { ProcessConnection } from './process-connection.js';
import { ThreadConnection } from './thread-connection.js';

export function nodePlatform(settings: NodePoolSettings): Platform {
  const { isolation, moduleUrl, teardown } = settings;
  return {
    workerNoun: `worker ${isolation}`,
    moduleName: moduleUrl.slice(moduleUrl.lastIndexOf('/') + 1),
    sharesMemory: isolation === 'thread',
    connect: (listener, queue) =>
      isolation === 'thread'
        ? new ThreadConnection(settings, queue as SharedCallQueue, listener)
        : new ProcessConnection(settings, listener),
    createKeepAlive: (retireIdleWorkers) =>
      new PortKeepAlive(teardown === undefined ? undefined : retireIdleWorkers),
  };
}
