import { useEffect, useState, type ReactNode } from 'react';
import type { TaskContext } from 'taskloom';
import { WebWorkerPool } from 'taskloom/browser';
import { useTaskRunner } from 'taskloom/react';
import { Card, Status } from './card.js';

const LIMITS = [1e6, 3e7, 1e9];

// A cross-origin-isolated page can stop the loop. On any other, the worker is killed after graceMs.
const pool = new WebWorkerPool<typeof import('./primes.js')>(
  () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
  { size: 1, graceMs: 200 },
);

function countInWorker(limit: number, { signal, report }: TaskContext<number>): Promise<number> {
  const task = pool.run('countPrimes', limit, { signal });
  task.progress$.subscribe(report);
  return task;
}

export function PrimeCounter(): ReactNode {
  const [limit, setLimit] = useState(3e7);
  const counter = useTaskRunner(countInWorker, { policy: 'switch' });
  const { status, progress = 0 } = counter;
  const percent = `${(progress * 100).toFixed(1)}%`;
  const lines: Record<string, string> = {
    idle: 'Ready',
    running: `Counting… ${percent}`,
    canceled: `Stopped at ${percent}`,
    ranToCompletion: `${counter.result?.toLocaleString('en')} primes`,
  };

  return (
    <Card
      id="primes"
      title="Heavy work"
      uses="WebWorkerPool"
      hint="A busy loop counts primes in a worker. It stops when asked, and the page stays smooth."
    >
      <div className="row">
        <select
          aria-label="Limit"
          value={limit}
          onChange={({ target }) => setLimit(Number(target.value))}
        >
          {LIMITS.map((each) => (
            <option key={each} value={each}>
              Below {each.toLocaleString('en')}
            </option>
          ))}
        </select>
        <button onClick={() => counter.run(limit)}>Count</button>
        <button
          className="secondary"
          disabled={status !== 'running'}
          onClick={() => counter.cancel()}
        >
          Stop
        </button>
      </div>
      <progress aria-label="Primes" value={progress} />
      <FrameRate />
      <Status status={status} error={counter.error}>
        {lines[status]}
      </Status>
    </Card>
  );
}

/** Counts frames on the page's own thread, so the figure falls if anything blocks it. */
function FrameRate(): ReactNode {
  const [rate, setRate] = useState<number>();
  useEffect(() => {
    let frames = 0;
    let since = performance.now();
    let request = requestAnimationFrame(function count(now) {
      request = requestAnimationFrame(count);
      frames++;
      if (now - since < 500) return;
      setRate(Math.round((frames * 1000) / (now - since)));
      [frames, since] = [0, now];
    });
    return () => cancelAnimationFrame(request);
  }, []);
  return (
    <dl>
      <div>
        <dt>Frames a second</dt>
        <dd>{rate ?? '–'}</dd>
      </div>
    </dl>
  );
}
