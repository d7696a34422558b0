// Its declarations must name `Task`, although it never imports the main entry.
import { WorkerPool } from 'taskloom/node';

export const task = new WorkerPool('/handlers.mjs').run('square', 7);
