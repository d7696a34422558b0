import type { AddressInfo } from 'node:net';
import {
  checkOptions,
  InvalidTaskStateError,
  numberRule,
  TaskDriver,
  waitOptionRules,
  type Task,
} from '../../core/index.js';
import { nodeProcess } from '../host.js';
import type { Tracker } from '../tracking/tracker.js';
import type { InspectorServer, InspectorServeOptions } from '../types.js';
import { createHandler } from './handler.js';

const CALL = 'inspector.serve';
const LOOPBACK = '127.0.0.1';
const TOKEN_BYTES = 24;

export function serve(
  tracker: Tracker,
  options: InspectorServeOptions | undefined,
): Task<InspectorServer> {
  const { port = 0, ...wait } = checkOptions(CALL, options, {
    port: numberRule(
      'a whole number from 0 to 65535',
      (value) => Number.isInteger(value) && value >= 0 && value <= 65_535,
    ),
    ...waitOptionRules,
  });
  const node = nodeProcess();
  if (node === undefined) throw new TypeError(`${CALL}: it needs Node. In a browser, use dump().`);
  if (tracker.isStopped) {
    throw new InvalidTaskStateError(`${CALL}: the inspector has stopped. Start a new one.`);
  }

  const driver = TaskDriver.forWait<InspectorServer>({ name: CALL, ...wait });
  const token = node.getBuiltinModule('node:crypto').randomBytes(TOKEN_BYTES).toString('hex');
  const server = node
    .getBuiltinModule('node:http')
    .createServer(createHandler(node, tracker, token));
  const close = (): void => {
    tracker.onStop.delete(close);
    server.close();
    server.closeAllConnections();
    driver.tryCancel();
  };
  tracker.onStop.add(close);

  driver.waitFor({ detach: () => undefined, describe: () => ({ text: 'its port to open' }) });
  server.on('connection', (socket) => socket.unref());
  server.on('error', (error) => {
    if (driver.tryFail(error)) close();
  });
  server.listen(port, LOOPBACK, () => {
    server.unref();
    const { port } = server.address() as AddressInfo;
    const url = `http://${LOOPBACK}:${port}/?token=${token}`;
    if (!driver.trySucceed({ url, port, close, [Symbol.dispose]: close })) close();
  });
  return driver.task;
}
