import { animationFrameScheduler, auditTime } from 'rxjs';
import { Task, type Outcome } from 'taskloom';
import { createActor } from 'xstate';
import { buttonsMachine } from './buttons-machine.js';
import { element } from './elements.js';
import { countPrimes } from './primes.js';

const form = element('count', HTMLFormElement);
const limitInput = element('limit', HTMLInputElement);
const runButton = element('run', HTMLButtonElement);
const cancelButton = element('cancel', HTMLButtonElement);
const bar = element('progress', HTMLProgressElement);
const outcomeLine = element('outcome', HTMLElement);

export function mountCounter(): void {
  let task: Task<number, number> | undefined;
  const buttons = createActor(
    buttonsMachine.provide({
      actions: {
        startTask() {
          const limit = limitInput.valueAsNumber;
          task = Task.run((context) => countPrimes(limit, context), { name: 'count primes' });
          paint(task).continueWith(() => buttons.send({ type: 'ended' }));
        },
        cancelTask: () => task?.cancel(),
      },
    }),
  );
  buttons.subscribe((snapshot) => {
    runButton.disabled = !snapshot.can({ type: 'run' });
    cancelButton.disabled = !snapshot.can({ type: 'cancel' });
  });
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    buttons.send({ type: 'run' });
  });
  cancelButton.addEventListener('click', () => buttons.send({ type: 'cancel' }));
  buttons.start();
}

/** Paints the task's progress, at most once a frame, and then its outcome. */
function paint(task: Task<number, number>): Task<unknown> {
  bar.value = 0;
  show('running', 'Counting…');
  task.progress$.pipe(auditTime(0, animationFrameScheduler)).subscribe((share) => {
    bar.value = share;
  });

  const on = (when: Outcome, text: () => string): Task<void> =>
    task.continueWith(() => show(when, text()), { when, scheduler: animationFrameScheduler });
  // The two continuations that do not apply are canceled, so this waits for the one that does.
  return Task.whenAllSettled([
    on('ranToCompletion', () => `Found ${task.result.toLocaleString('en')} primes.`),
    on('faulted', () => `Failed: ${(task.error as Error).message}`),
    on('canceled', () => `Canceled at ${Math.floor((task.progress ?? 0) * 100)}%.`),
  ]);
}

function show(outcome: Outcome | 'running', text: string): void {
  outcomeLine.dataset.outcome = outcome;
  outcomeLine.textContent = text;
}
