// Measures one case of one row, and prints the median of five runs after a warm-up.
//
// A row is { title, size?, cases, target?: { must, aim?, against? }, unit?, perSecond? }.
// A case is `async (size) => ({ run, check, close? })`. Only `run` is timed, and `check` throws
// unless its result is right. In a row with a `unit`, `run` returns { figure, result } instead.
const RUNS = 5;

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
  globalThis.gc();
  const start = nanoseconds();
  const returned = await run();
  const spent = nanoseconds() - start;
  await check(row.unit ? returned.result : returned);
  return row.unit ? returned.figure : spent / size;
}

try {
  await once();
  const figures = [];
  while (figures.length < RUNS) figures.push(await once());
  console.log(figures.sort((a, b) => a - b)[Math.floor(RUNS / 2)]);
} finally {
  await close?.();
}
