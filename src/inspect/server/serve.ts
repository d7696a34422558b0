import {
  checkOptions,
  InvalidTaskStateError,
  numberRule,
  TaskDriver,
  waitOptionRules,
  type Task,
} from '../../core/index.js';
import { nodeProcess } from '../host.js';
import type { TaskTracker } from '../tracking/tracker.js';
import type { InspectorServer, InspectorServeOptions } from '../types.js';
import { listenGuarded } from './guard.js';
import { inspectorPage } from './inspector-page.js';
import { readQuery, viewOf } from './view.js';

const CALL = 'inspector.serve';

export function serve(
  tracker: TaskTracker,
  options: InspectorServeOptions | undefined,
): Task<InspectorServer> {
  const { port = 0, ...wait } = checkOptions(CALL, options, {
    port: numberRule(
      'a whole number from 0 to 65535',
      (value) => Number.isInteger(value) && value >= 0 && value <= 65_535,
    ),
    ...waitOptionRules,
  });
  if (nodeProcess() === undefined)
    throw new TypeError(`${CALL}: it needs Node. In a browser, use dump().`);
  if (tracker.isStopped) {
    throw new InvalidTaskStateError(`${CALL}: the inspector has stopped. Start a new one.`);
  }

  const driver = TaskDriver.forWait<InspectorServer>({ name: CALL, ...wait });
  const cancel = (): void => void driver.tryCancel();
  tracker.onStop.add(cancel);
  driver.waitFor({
    detach: () => tracker.onStop.delete(cancel),
    describe: () => ({ text: 'its port to open' }),
  });
  listenGuarded(
    {
      page: inspectorPage(),
      routes: { 'GET /view': ({ query }) => viewOf(tracker, readQuery(query)) },
    },
    port,
  ).then(
    (server) => {
      const close = (): void => {
        tracker.onStop.delete(close);
        server.close();
      };
      tracker.onStop.add(close);
      server.unref();
      const { url, port } = server;
      if (!driver.trySucceed({ url, port, close, [Symbol.dispose]: close })) close();
    },
    (error: unknown) => driver.tryFail(error),
  );
  return driver.task;
}
