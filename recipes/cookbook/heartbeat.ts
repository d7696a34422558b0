// Run a heartbeat only while the main job lasts. If the heartbeat fails, the scope stops the job.
import { Task } from 'taskloom';

const result = await Task.scope(async ({ spawn, signal }) => {
  // Leaving the block in any way cancels the heartbeat, and waits for it.
  await using _heartbeat = spawn(async ({ signal, defer }) => {
    defer(() => console.log('heartbeat stopped'));
    for (;;) {
      console.log('beat');
      await Task.delay(20, { signal });
    }
  });
  await Task.delay(70, { signal });
  return 'job done';
});
console.log(result);
