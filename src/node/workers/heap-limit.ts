import { warnOnce } from '../../core/index.js';

const HEAP_FLAG = /(^|\s)--max[-_]old[-_]space[-_]size/;

/** The limit to give each worker. Where `maxHeapMb` cannot work, this warns and gives none. */
export function heapLimitFor(
  maxHeapMb: number | undefined,
  isolation: 'thread' | 'process',
): number | undefined {
  if (maxHeapMb === undefined || maxHeapMb === Infinity) return undefined;
  const obstacle = findObstacle(isolation);
  if (obstacle === undefined) return maxHeapMb;
  warnOnce(
    'new WorkerPool maxHeapMb',
    `new WorkerPool: the option maxHeapMb has no effect, as ${obstacle}.`,
  );
  return undefined;
}

function findObstacle(isolation: 'thread' | 'process'): string | undefined {
  const { versions, execArgv, env } = process;
  if (versions.bun !== undefined)
    return 'Bun has no heap limit. Use maxCallsPerWorker to contain a leak';
  if (isolation === 'process') return undefined;
  if (versions.deno !== undefined)
    return "a Deno thread that reaches its limit may hang. Use isolation: 'process'";
  if (!HEAP_FLAG.test([...execArgv, env.NODE_OPTIONS].join(' '))) return undefined;
  return "--max-old-space-size overrides it in threads. Drop that flag, or use isolation: 'process'";
}

/** For the error of a worker that ended in the way that a full heap ends it. */
export function heapHint(maxHeapMb: number | undefined): string | undefined {
  if (maxHeapMb === undefined) return undefined;
  return `It probably ran out of memory: the pool's maxHeapMb is ${maxHeapMb}.`;
}
