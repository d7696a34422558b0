// victim.js FOLDER ID N: runs a workflow, and dies by SIGKILL at its Nth point. There is a point
// before each file operation, and one beside each line that it logs.
import { createHook } from 'node:async_hooks';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { fromTask, runWorkflow, Task } from 'taskloom';
import { FileStore } from 'taskloom/node';
import { assign, sendParent, setup } from 'xstate';

const [folder, id, fatalPoint] = process.argv.slice(2);
let points = 0;

function point() {
  if (++points === Number(fatalPoint)) process.kill(process.pid, 'SIGKILL');
}

function log(name) {
  point();
  appendFileSync(join(folder, `${id}.log`), `${name}\n`);
  point();
}

const actors = {
  step: fromTask(async (name, { signal }) => {
    log(name);
    await Task.delay(2, { signal });
  }),
};

/** States that run a step, wait for a timer and run a step, telling `mark` of each. */
function sequence(name, mark) {
  const step = (key, target) => ({
    invoke: { src: 'step', input: key, onDone: { target, actions: mark(key) } },
  });
  const timer = `${name}.timer`;
  return {
    initial: 'first',
    states: {
      first: step(`${name}.first`, 'pause'),
      pause: { after: { 20: { target: 'second', actions: [() => log(timer), mark(timer)] } } },
      second: step(`${name}.second`, 'end'),
      end: { type: 'final' },
    },
  };
}

const note = (nameOf) => assign({ done: (args) => [...args.context.done, nameOf(args)] });
const child = setup({ actors }).createMachine(
  sequence('child', (name) => sendParent({ type: 'mark', name })),
);
const machine = setup({ actors: { ...actors, child } }).createMachine({
  type: 'parallel',
  context: { done: [] },
  on: { mark: { actions: note(({ event }) => event.name) } },
  states: {
    own: sequence('own', (name) => note(() => name)),
    delegated: {
      initial: 'before',
      states: {
        before: { ...sequence('before', (name) => note(() => name)), onDone: 'child' },
        child: { invoke: { src: 'child', onDone: 'end' } },
        end: { type: 'final' },
      },
    },
  },
  output: ({ context }) => context.done,
});

createHook({ init: (_, type) => type === 'FSREQPROMISE' && point() }).enable();
const done = await runWorkflow(machine, { id, store: new FileStore(join(folder, 'store')) }).task;
console.log(JSON.stringify(done));
