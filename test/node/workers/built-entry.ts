// Starts workers from the build, which is several times as quick as compiling the source in each.
import { join } from 'node:path';

export const workerEntry = () => ({ path: join(import.meta.dirname, '../../../dist/worker.js') });
