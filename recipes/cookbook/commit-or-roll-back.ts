// Commit on success; roll back on a fault or a cancel.
import { Task, type TaskBody } from 'taskloom';

function inTransaction(name: string, body: TaskBody<unknown>, signal?: AbortSignal): Task<unknown> {
  const work = Task.scope(body, { signal });
  // The continuation has no signal, so it runs however the work ended, and only after its children.
  return work.continueWith((done) => {
    console.log(`${name}: ${done.isCompletedSuccessfully ? 'commit' : 'roll back'}`);
    return done;
  });
}

const stop = new AbortController();
const bodies: Record<string, TaskBody<unknown>> = {
  good: () => 'saved',
  bad: ({ spawn }) => void spawn(() => Promise.reject(new Error('constraint broken'))),
  stopped: ({ signal }) => {
    stop.abort();
    return Task.delay(60_000, { signal });
  },
};

for (const [name, body] of Object.entries(bodies)) {
  const transaction = inTransaction(name, body, stop.signal);
  await Task.whenAllSettled([transaction]);
  console.log(`${name}: ${transaction.status}`);
}
