// Uses each part of the package that stands on XState, and prints what happened.
import { fromTask, MemoryStore, runWorkflow, serveWorkflows, Supervisor, Task } from 'taskloom';
import { createActor, createMachine, fromCallback } from 'xstate';

const ending = (actor) => new Promise((complete) => actor.subscribe({ complete }));
const seen = {};

const task = Task.delay(60_000);
const actor = task.toActor();
actor.send({ type: 'cancel' });
seen.task = [task.status, actor.getSnapshot().value];

const double = createActor(
  fromTask((n) => n * 2),
  { input: 21 },
).start();
await ending(double);
seen.step = double.getSnapshot().output;

seen.listener = [];
let onRestart;
const restarted = new Promise((resolve) => (onRestart = resolve));
const src = fromCallback(() => {
  if (seen.listener.push('start') > 1) onRestart();
  return () => seen.listener.push('stop');
});
const crash = () => {
  throw new Error('crash');
};
const logic = createMachine({ invoke: { src }, on: { crash: { actions: crash } } });
const supervisor = await Supervisor.start({ children: [{ name: 'child', logic }] });
supervisor.ref('child').send({ type: 'crash' });
await restarted;
await supervisor.stop();

const machine = createMachine({
  id: 'order',
  initial: 'working',
  states: {
    working: { invoke: { src: fromTask(() => 1), onDone: 'end' } },
    end: { type: 'final' },
  },
  output: 'shipped',
});
const store = new MemoryStore();
for (const [name, use] of Object.entries({
  workflow: () => runWorkflow(machine, { id: 'a', store }).task,
  async host() {
    const host = serveWorkflows({ machine }, { store });
    await host[Symbol.asyncDispose]();
    return 'stopped';
  },
})) {
  try {
    seen[name] = await use();
  } catch (error) {
    seen[name] = error.message;
  }
}
console.log(JSON.stringify(seen));
