// Turn a callback or an event into a task; raise an event and wait for its handlers.
import { randomBytes } from 'node:crypto';
import { first, fromEvent } from 'rxjs';
import { AsyncEvent, Task } from 'taskloom';

const bytes = await Task.fromCallback<Buffer>((done) => randomBytes(16, done));
console.log(`${bytes.length} bytes`);

// The listener is removed when the event comes, and also on a cancel or a time-out.
const door = new EventTarget();
const knock = Task.from(fromEvent(door, 'knock').pipe(first()), { timeoutMs: 60_000 });
door.dispatchEvent(new Event('knock'));
console.log((await knock).type);

const saving = new AsyncEvent<string>();
saving.on(async (file, { signal }) => {
  await Task.delay(10, { signal });
  console.log(`formatted ${file}`);
});
saving.on((file) => console.log(`linted ${file}`));
await saving.emit('notes.md');
console.log('saved');
