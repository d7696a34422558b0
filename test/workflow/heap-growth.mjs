// Prints by how many bytes the heap grows over 1,000 rounds of a step and a timer.
import { filter, firstValueFrom } from 'rxjs';
import { fromTask, MemoryStore, runWorkflow } from 'taskloom';
import { createMachine } from 'xstate';

const machine = createMachine({
  initial: 'idle',
  states: {
    idle: { on: { go: 'working' } },
    working: { invoke: { src: fromTask(() => 1), onDone: 'idle' }, after: { 1e9: 'idle' } },
  },
});
const workflow = runWorkflow(machine, { id: 'a', store: new MemoryStore() });

async function heapAfter(rounds) {
  for (let i = 0; i < rounds; i++) {
    await workflow.send({ type: 'go' });
    await firstValueFrom(workflow.snapshot$.pipe(filter((snapshot) => snapshot.matches('idle'))));
  }
  await new Promise(setImmediate);
  for (let passes = 0; passes < 3; passes++) globalThis.gc();
  return process.memoryUsage().heapUsed;
}

const before = await heapAfter(300);
console.log((await heapAfter(1000)) - before);
await workflow[Symbol.asyncDispose]();
