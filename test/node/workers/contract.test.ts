import { WorkerPool } from 'taskloom/node';
import { describeExecutor, handlersUrl, type Handlers } from '../../executors/contract.js';
import { isolations } from './support.js';

for (const isolation of isolations) {
  describeExecutor(`a ${isolation} WorkerPool`, () => {
    const pool = new WorkerPool<Handlers>(handlersUrl, { isolation, size: 2, graceMs: 30_000 });
    return { executor: pool, close: () => pool.dispose() };
  });
}
