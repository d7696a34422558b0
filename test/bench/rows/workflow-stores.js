import assert from 'node:assert/strict';
import { mkdtemp, open, rename, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const temporaryFolder = () => mkdtemp(join(tmpdir(), 'taskloom-bench-'));

// Each step waits for the save before it, so no two transitions of a workflow share a write.
async function workflows(size, count, storeIn) {
  const { fromTask, runWorkflow } = await import('taskloom');
  const { assign, createMachine } = await import('xstate');
  const advance = assign({ done: ({ context }) => context.done + 1 });
  const machine = createMachine({
    context: { done: 0 },
    initial: 'working',
    states: {
      working: {
        always: { guard: ({ context }) => context.done >= size / count, target: 'end' },
        invoke: {
          src: fromTask(async () => undefined),
          onDone: { target: 'working', reenter: true, actions: advance },
        },
      },
      end: { type: 'final' },
    },
    output: ({ context }) => context.done,
  });
  const folder = await temporaryFolder();
  const store = await storeIn(folder);
  let ids = 0;
  const one = () => runWorkflow(machine, { id: `${ids++}`, store }).task;
  return {
    run: () => Promise.all(Array.from({ length: count }, one)),
    check: (results) => assert.deepEqual(results, Array(count).fill(Math.ceil(size / count))),
    close: () => rm(folder, { recursive: true }),
  };
}

const fileStore = async (folder) => new (await import('taskloom/node')).FileStore(folder);
const memoryStore = async () => new (await import('taskloom')).MemoryStore();

export default {
  title: 'Durable workflow transitions, each with a step',
  size: 400,
  perSecond: true,
  cases: {
    FileStore: (size) => workflows(size, 1, fileStore),
    'FileStore, 20 workflows': (size) => workflows(size, 20, fileStore),
    MemoryStore: (size) => workflows(size, 1, memoryStore),
    // What the disk allows: the same atomic, synced write with no library.
    async 'bare synced writes'(size) {
      const folder = await temporaryFolder();
      async function replace(text) {
        const file = await open(join(folder, 'draft'), 'w');
        await file.writeFile(text);
        await file.datasync();
        await file.close();
        await rename(join(folder, 'draft'), join(folder, 'record'));
        const directory = await open(folder);
        await directory.sync();
        await directory.close();
      }
      return {
        async run() {
          let done = 0;
          for (; done < size; done++) await replace(`${done}`.padEnd(700));
          return done;
        },
        check: (done) => assert.equal(done, size),
        close: () => rm(folder, { recursive: true }),
      };
    },
  },
};
