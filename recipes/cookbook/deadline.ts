// Put a deadline on code that ignores cancellation.
import { Task, TaskTimeoutError } from 'taskloom';

function legacyCall(): Promise<string> {
  return new Promise(() => undefined);
}

// Task.run with timeoutMs would wait for the call to end. Task.from walks away from it, though it
// cannot stop it: for that, see the kill-stuck-call recipe.
try {
  await Task.from(legacyCall(), { timeoutMs: 50 });
} catch (error) {
  if (!(error instanceof TaskTimeoutError)) throw error;
  console.log('gave up after 50 ms');
}
