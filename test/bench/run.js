// npm run bench -- [ROW…] [--scale=10] [--cpu] [--only=CASE]
// Each file in rows/ is one workload. Each of its cases is measured in a process of its own.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

const RUNS = 5;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    scale: { type: 'string', default: '1' },
    cpu: { type: 'boolean', default: false },
    only: { type: 'string' },
  },
});
const known = readdirSync(join(import.meta.dirname, 'rows'))
  .filter((file) => file.endsWith('.js'))
  .map((file) => file.slice(0, -'.js'.length));
const unknown = positionals.find((name) => !known.includes(name));
if (unknown !== undefined) {
  console.error(`There is no row ${JSON.stringify(unknown)}. The rows are ${known.join(', ')}.`);
  process.exit(2);
}

async function start(rowName, caseName, size) {
  const script = join(import.meta.dirname, 'measure.js');
  const args = [rowName, caseName, size, values.cpu ? 'cpu' : 'wall'];
  const child = fork(script, args, { execArgv: ['--expose-gc'] });
  const exited = once(child, 'exit');
  async function answer() {
    const [message] = await Promise.race([once(child, 'message'), exited.then(() => [])]);
    if (message === undefined) throw new Error(`The case ${rowName}, ${caseName} failed.`);
    return message;
  }
  await answer();
  return {
    run: () => (child.send('run'), answer()),
    stop: () => (child.disconnect(), exited),
  };
}

// The cases take turns, so that a machine whose speed drifts treats them alike.
async function measure(rowName, caseNames, size) {
  const cases = [];
  for (const name of caseNames)
    cases.push({ name, figures: [], ...(await start(rowName, name, size)) });
  for (let round = 0; round <= RUNS; round++) {
    for (const { run, figures } of cases) figures.push(await run());
  }
  for (const { stop } of cases) await stop();
  const median = ([_warmUp, ...figures]) => figures.sort((a, b) => a - b)[Math.floor(RUNS / 2)];
  return Object.fromEntries(cases.map(({ name, figures }) => [name, median(figures)]));
}

function verdict({ must, aim, against, most }, figures) {
  const { taskloom, ...peers } = figures;
  if (most !== undefined) {
    if (!(taskloom <= most)) process.exitCode = 1;
    return `must be at most ${most}: ${taskloom <= most ? 'met' : 'MISSED'}`;
  }
  const [best] = Object.keys(peers).sort((a, b) => peers[a] - peers[b]);
  const peer = against ?? best;
  const ratio = taskloom / peers[peer];
  const met = ratio <= must;
  if (!met) process.exitCode = 1;
  const aimed = aim === undefined ? '' : `, aim ${aim}`;
  return `${ratio.toFixed(2)} × ${peer} (must reach ${must}${aimed}): ${met ? 'met' : 'MISSED'}`;
}

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}`);
for (const name of positionals.length > 0 ? positionals : known) {
  const { default: row } = await import(`./rows/${name}.js`);
  const size = (row.size ?? 0) * Number(values.scale);
  console.log(`\n${name}: ${row.title}${size > 0 ? `, ${size.toLocaleString('en')} items` : ''}`);
  const caseNames = Object.keys(row.cases).filter((each) => each === (values.only ?? each));
  const figures = await measure(name, caseNames, size);
  for (const [caseName, figure] of Object.entries(figures)) {
    const rate = row.perSecond
      ? ` (${Math.round(1e9 / figure).toLocaleString('en')} a second)`
      : '';
    const shown = Math.round(figure).toLocaleString('en').padStart(12);
    console.log(`  ${caseName.padEnd(28)}${shown} ${row.unit ?? 'ns an item'}${rate}`);
  }
  if (row.target && values.only === undefined) console.log(`  ${verdict(row.target, figures)}`);
}
