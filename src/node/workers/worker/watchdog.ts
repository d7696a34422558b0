import { MessageChannel, Worker } from 'node:worker_threads';
import { SharedWorkerState, type CancelInbox } from '../../../pool/index.js';
import { Pipe } from '../frames.js';
import { cancelInboxOn } from './cancel-port.js';

// It is text so that it starts with no loader and no file to find. It cancels as `SharedWorkerState` does.
const WATCHDOG = `
const { fd, port, memory } = require('node:worker_threads').workerData;
const input = new (require('node:net').Socket)({ fd, writable: false });
const die = () => process.kill(process.platform === 'win32' ? process.pid : -process.pid, 'SIGKILL');
input.on('close', die);
require('node:readline').createInterface({ input }).on('error', die).on('line', (line) => {
  const cancel = JSON.parse(line);
  port.postMessage(cancel);
  Atomics.store(new Int32Array(memory), 0, -cancel[0]);
});`;

/**
 * Starts a thread that listens to the parent even while a handler blocks this one. It passes on
 * cancels, and kills the process and its group when the parent has gone.
 */
export function startWatchdog(): CancelInbox {
  const { port1, port2 } = new MessageChannel();
  const state = new SharedWorkerState();
  new Worker(WATCHDOG, {
    eval: true,
    execArgv: [],
    env: {},
    workerData: { fd: Pipe.Cancels, port: port2, memory: state.memory },
    transferList: [port2],
  });
  return cancelInboxOn(port1, state);
}
