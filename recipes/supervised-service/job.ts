import { Task, type ChildSpec } from 'taskloom';
import type { Ledger } from './ledger.js';

const WORK_MS = 500;

async function countWords(text: string): Promise<number> {
  await Task.delay(WORK_MS);
  const words = text.match(/\S+/g);
  if (words === null) throw new Error('There are no words to count.');
  return words.length;
}

/** A temporary child. It pays no heed to its signal, so a stop waits for it, up to `shutdownMs`. */
export function jobChild(id: number, text: string, ledger: Ledger): ChildSpec {
  return {
    name: `job ${id}`,
    restart: 'temporary',
    shutdownMs: 30_000,
    init: () => ledger.send({ type: 'job', id, job: { status: 'running' } }),
    async run() {
      try {
        const words = await countWords(text);
        await ledger.send({ type: 'job', id, job: { status: 'done', words } });
        console.log(`job ${id} counted ${words} words`);
      } catch (error) {
        await ledger.send({ type: 'job', id, job: { status: 'failed', error: String(error) } });
        throw error;
      }
    },
  };
}
