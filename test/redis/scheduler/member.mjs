// One process with a SharedScheduler. It queues what its parent sends, and each body writes down
// when it starts and ends, on the machine's monotonic clock, which all processes share.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';

const { name, options, skewMs = 0 } = JSON.parse(process.argv[2]);
const [wallClock, ownClock] = [Date.now, performance.now.bind(performance)];
Date.now = () => wallClock() + skewMs;
performance.now = () => ownClock() + Math.abs(skewMs);

const { Task } = await import('taskloom');
const { SharedScheduler } = await import('taskloom/redis');
const scheduler = new SharedScheduler(name, options);

function record(event, detail) {
  writeSync(1, `${JSON.stringify({ event, at: Number(process.hrtime.bigint()) / 1e6, detail })}\n`);
}

async function body({ runMs = 0, blockMs = 0, signalSelf }, signal) {
  record('start');
  signal.addEventListener('abort', () => record('abort'));
  if (signalSelf) process.kill(process.pid, signalSelf);
  if (blockMs > 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, blockMs);
  if (runMs > 0) await sleep(runMs, undefined, { signal });
  record('end');
}

process.on('message', ({ count, key, ...work }) => {
  for (let made = 0; made < count; made++) {
    Task.run(({ signal }) => body(work, signal), { scheduler, key }).catch((error) =>
      record('fault', `${error.name}: ${error.message}`),
    );
  }
});
record('ready');
