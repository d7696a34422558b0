import { Supervisor, Task } from 'taskloom';
import { withVirtualTime } from 'taskloom/testing';

/**
 * `children` lists names, each with its restart mode after a colon if it has one. Each `init` and
 * each stop takes 10 ms. `script` begins with the call of `start`, and a number in it is a wait.
 */
export interface Scenario {
  readonly children: string;
  readonly script: string;
  readonly strategy?: string;
  readonly maxRestarts?: number;
  readonly backoffMs?: number;
}

/** What a program sees of a scenario, with times. It leaves out what only shows a state's name. */
export async function behaviourOf({ children, script, backoffMs, ...options }: Scenario) {
  const seen: string[] = [];
  await withVirtualTime(async (clock) => {
    const note = (text: string) => void seen.push(`${clock.now()} ${text}`);
    const noteOutcome = (what: string, task) =>
      task?.then(
        () => note(`${what} succeeded`),
        (error) => note(`${what} threw ${error.name}`),
      );
    const planned = new Set<string>();
    const endings = new Map();
    const childOf = (text: string) => {
      const [name, restart] = text.split(':');
      async function init({ signal }) {
        note(`init ${name}`);
        await Task.delay(planned.delete(`slowInit ${name}`) ? 20_000 : 10, { signal });
        if (planned.delete(`failInit ${name}`)) throw new Error('init');
      }
      async function run({ signal }) {
        await new Promise((finish, crash) => {
          endings.set(name, { finish, crash });
          signal.addEventListener('abort', finish);
        });
        if (!signal.aborted) return;
        note(`stop ${name}`);
        await Task.delay(10);
        if (planned.delete(`failStop ${name}`)) throw new Error('stop');
      }
      return { name, restart, init, run };
    };

    const controller = new AbortController();
    let supervisor;
    const starting = Supervisor.start({
      ...options,
      backoff: backoffMs === undefined ? false : { initialMs: backoffMs },
      signal: controller.signal,
      children: children.split(' ').map(childOf),
    }).then((started) => {
      supervisor = started;
      supervisor.events$.subscribe(({ type, name }) => note(`${name} ${type}`));
      noteOutcome('completion', supervisor.completion);
    });
    noteOutcome('start', starting);

    for (const step of script.split(', ')) {
      const [verb, name] = step.split(' ');
      const isListed = supervisor?.children().some((child) => child.name === name);
      if (Number(verb) >= 0) await clock.advance(Number(verb));
      else if (verb === 'crash' || verb === 'finish') endings.get(name)?.[verb](new Error(verb));
      else if (verb === 'add') noteOutcome(step, supervisor?.add(childOf(name)));
      else if (verb === 'remove') noteOutcome(step, isListed ? supervisor.remove(name) : undefined);
      else if (verb === 'stop') noteOutcome(step, supervisor?.stop());
      else if (verb === 'cancel') controller.abort();
      else planned.add(step);
    }
    await clock.advance(60_000);
    controller.abort();
    await clock.advance(60_000);
  });
  return seen;
}
