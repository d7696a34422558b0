// Finds the number below a limit with the longest Collatz chain, on every core.
// Ctrl-C stops the search and prints the best so far.
//
//   node --import tsx recipes/parallel-search/main.ts [LIMIT]
import { auditTime, merge } from 'rxjs';
import { Task } from 'taskloom';
import { shutdownSignal, WorkerPool } from 'taskloom/node';
import type * as handlers from './handlers.js';

const below = Number(process.argv[2] ?? 3_000_000);
if (!Number.isSafeInteger(below) || below < 2) {
  console.error('LIMIT must be a whole number, 2 or more.');
  process.exit(2);
}

function bestOf(findings: handlers.Finding[]): handlers.Finding {
  const [best] = [...findings].sort((a, b) => b.steps - a.steps || a.start - b.start);
  const tried = findings.reduce((sum, finding) => sum + finding.tried, 0);
  return { start: best?.start ?? 1, steps: best?.steps ?? 0, tried };
}

await using pool = new WorkerPool<typeof handlers>(new URL('./handlers.ts', import.meta.url));
const signal = shutdownSignal();
const searches = Array.from({ length: pool.size }, (_, index) =>
  pool.run('search', { first: index + 1, step: pool.size, below }, { signal }),
);

const progress = merge(...searches.map(({ progress$ }) => progress$))
  .pipe(auditTime(250))
  .subscribe(() => {
    const { start, steps, tried } = bestOf(searches.flatMap((search) => search.progress ?? []));
    console.error(`${Math.floor((100 * tried) / below)}%, best so far ${start} (${steps} steps)`);
  });

await Task.whenAllSettled(searches);
progress.unsubscribe();

// A search that was canceled before it began has nothing to add. Reading a faulted one throws.
const findings = searches.filter(({ isCanceled }) => !isCanceled).map(({ result }) => result);
const { start, steps, tried } = bestOf(findings);
const scope = tried < below - 1 ? `Stopped after ${tried} numbers` : `Below ${below}`;
console.log(`${scope}: ${start} takes ${steps} steps.`);
