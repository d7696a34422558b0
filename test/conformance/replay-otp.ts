import { Supervisor } from 'taskloom';
import { idle } from '../support/turns.js';

/** What OTP did at each step of a recorded program. */
export function recordedOtp(program) {
  return program.steps.map(({ events, running }) => ({ events, running }));
}

/** What `Supervisor` does at each step. */
export async function replayOtp(program, whenIdle: () => PromiseLike<void> = idle) {
  const log: string[] = [];
  const failing = new Set<string>();
  const running = new Map<string, { crash(): void; finish(): void }>();

  const worker = ({ name, restart }) => ({
    name,
    restart,
    init() {
      const fails = failing.delete(name);
      log.push(`${fails ? 'fail' : 'start'} ${name}`);
      if (fails) throw new Error(`${name} refused to start`);
    },
    run: ({ signal }) =>
      new Promise<void>((finish, reject) => {
        running.set(name, { finish, crash: () => reject(new Error(`${name} crashed`)) });
        signal.addEventListener('abort', () => {
          log.push(`stop ${name}`);
          finish();
        });
      }),
  });
  const optionsOf = ({ children, ...policy }) => ({
    ...policy,
    withinMs: 3_600_000,
    backoff: false,
    children: children.map((child) =>
      child.supervisor ? { ...child, supervisor: optionsOf(child.supervisor) } : worker(child),
    ),
  });

  let root: Supervisor;
  const seen = [];
  for (const { op, child } of program.steps) {
    if (op === 'start') {
      root = await Supervisor.start(optionsOf(program.tree));
      root.events$.subscribe();
      root.completion.catch(() => undefined);
    } else if (op === 'stop') await root.stop();
    else if (op === 'failNextStart') failing.add(child);
    else running.get(child)?.[op]();
    await whenIdle();
    seen.push({ events: log.splice(0), running: !root.completion.isCompleted });
  }
  return seen;
}
