// grower.js FOLDER: runs a workflow whose record outgrows a small limit on the size of files.
import { fromTask, runWorkflow } from 'taskloom';
import { FileStore } from 'taskloom/node';
import { assign, createMachine } from 'xstate';

process.on('SIGXFSZ', () => undefined);
const grow = assign({ text: 'x'.repeat(100_000) });
const step = (name, onDone) => ({ invoke: { src: fromTask(() => console.log(name)), onDone } });
const machine = createMachine({
  context: { text: '' },
  initial: 'small',
  states: {
    small: step('small', { target: 'large', actions: grow }),
    large: step('large', 'end'),
    end: { type: 'final' },
  },
});
const { task } = runWorkflow(machine, { id: 'a', store: new FileStore(process.argv[2]) });
await task.catch((error) => console.log(error.code));
