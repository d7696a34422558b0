// Ask several servers, take the first good answer, and cancel the rest.
import { Task, type TaskBody } from 'taskloom';

function ask(server: string, ms: number, works: boolean): TaskBody<string> {
  return async ({ signal, defer }) => {
    defer(() => console.log(`${server} ${signal.aborted ? 'canceled' : 'ended'}`));
    await Task.delay(ms, { signal });
    if (!works) throw new Error(`${server} refused`);
    return `answer from ${server}`;
  };
}

// Each server gets a head start of 20 ms over the next, unless it fails sooner.
const servers = [ask('broken', 0, false), ask('slow', 60_000, true), ask('quick', 5, true)];
console.log(await Task.firstSuccess(servers, { staggerMs: 20 }));
