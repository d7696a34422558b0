// Run many tasks in lock-step phases. In a scope, one worker's fault frees the others from the barrier.
import { Barrier, Task } from 'taskloom';

const WORKERS = 50;
let finished = 0;
const barrier = new Barrier(WORKERS, {
  postPhaseAction: (phase) => console.log(`phase ${phase}: ${finished} steps so far`),
});

await Task.scope(({ spawn }) => {
  for (let worker = 0; worker < WORKERS; worker++) {
    spawn(async ({ signal }) => {
      for (let phase = 0; phase < 3; phase++) {
        await Task.delay(worker % 7, { signal });
        finished++;
        await barrier.signalAndWait({ signal });
      }
    });
  }
});
