import { MessageChannel, Worker } from 'node:worker_threads';
import { Pipe } from '../links/frames.js';
import { Turns } from '../turns.js';
import { Cancels } from './cancels.js';

// It is text so that it starts with no loader and no file to find. It cancels as `Turns` does.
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
export function startWatchdog(): Cancels {
  const { port1, port2 } = new MessageChannel();
  const turns = new Turns();
  new Worker(WATCHDOG, {
    eval: true,
    execArgv: [],
    env: {},
    workerData: { fd: Pipe.Cancels, port: port2, memory: turns.memory },
    transferList: [port2],
  });
  return new Cancels(port1, turns);
}
