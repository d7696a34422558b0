// npm run bench -- [ROW…] [--scale=10] [--cpu] [--only=CASE]
// Each file in rows/ is one workload. Each of its cases is measured in a process of its own.
import { execFileSync } from 'node:child_process';
import { readdirSync } from 'node:fs';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';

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

function measure(rowName, caseName, size) {
  const script = join(import.meta.dirname, 'measure.js');
  const timer = values.cpu ? 'cpu' : 'wall';
  const output = execFileSync(
    process.execPath,
    ['--expose-gc', script, rowName, caseName, String(size), timer],
    { encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] },
  );
  return Number(output.trim().split('\n').at(-1));
}

function verdict({ must, aim, against }, figures) {
  const { taskloom, ...peers } = figures;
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
  const figures = {};
  for (const caseName of Object.keys(row.cases)) {
    if (values.only !== undefined && values.only !== caseName) continue;
    const figure = (figures[caseName] = measure(name, caseName, size));
    const rate = row.perSecond
      ? ` (${Math.round(1e9 / figure).toLocaleString('en')} a second)`
      : '';
    const shown = Math.round(figure).toLocaleString('en').padStart(12);
    console.log(`  ${caseName.padEnd(28)}${shown} ${row.unit ?? 'ns an item'}${rate}`);
  }
  if (row.target && values.only === undefined) console.log(`  ${verdict(row.target, figures)}`);
}
