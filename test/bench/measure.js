// Holds one case of one row, and measures a run of it each time that run.js asks.
//
// A row is { title, size?, cases, target?: { must, aim?, against? }, unit?, perSecond? }.
// A target may instead be { most }, a limit on taskloom's own figure.
// A case is `async (size) => ({ run, check, close? })`. Only `run` is timed, and `check` throws
// unless its result is right. In a row with a `unit`, `run` returns { figure, result } instead.
import { on } from 'node:events';

const [rowName, caseName, sizeText, timer] = process.argv.slice(2);
const size = Number(sizeText);
const { default: row } = await import(`./rows/${rowName}.js`);
const { run, check, close } = await row.cases[caseName](size);

function nanoseconds() {
  if (timer === 'wall') return performance.now() * 1e6;
  const { user, system } = process.cpuUsage();
  return (user + system) * 1e3;
}

async function once() {
  // A forced collection discards optimised code, so the timed rows go without.
  if (row.unit) globalThis.gc();
  const start = nanoseconds();
  const returned = await run();
  const spent = nanoseconds() - start;
  await check(row.unit ? returned.result : returned);
  return row.unit ? returned.figure : spent / size;
}

try {
  const requests = on(process, 'message', { close: ['disconnect'] });
  process.send('ready');
  for await (const _ of requests) process.send(await once());
} finally {
  await close?.();
}
