// Compiled as both an ES module and CommonJS, in a project that has only the required peers.
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Pipeline, Task } from 'taskloom';
import { startInspector } from 'taskloom/inspect';
import { WorkerPool } from 'taskloom/node';
import { withVirtualTime } from 'taskloom/testing';

interface Handlers {
  square(n: number): number;
}

async function main(): Promise<void> {
  const [count, text]: [number, string] = await Task.whenAll([
    Task.run(() => 1),
    Task.run(async () => 'a'),
  ]);
  const doubled: number[] = await Pipeline.from([1, 2, 3])
    .map((n) => n * 2, { concurrency: 2 })
    .toArray();

  const squares: number[] = [];
  for (const isolation of ['thread', 'process'] as const) {
    const module = pathToFileURL(resolve('handlers.mjs'));
    await using pool = new WorkerPool<Handlers>(module, { size: 1, isolation });
    const task = pool.run('square', 7);
    if (task instanceof Task) squares.push(await task);
  }

  // These hold only if the entry points share one copy of the core.
  const waitedMs = await withVirtualTime((clock) => Task.delay(3_600_000).then(() => clock.now()));
  const inspector = startInspector();
  Task.create(() => 1, { name: 'watched' });
  const seen = inspector.dump().includes('watched');
  inspector.stop();

  console.log(JSON.stringify({ count, text, doubled, squares, waitedMs, seen }));
}

void main();
