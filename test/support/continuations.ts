import { TaskScheduler, type Task } from 'taskloom';

/** Whether a continuation that asks to run inline is offered that, when `task` settles. */
export function continuesInline(task: Task<unknown>) {
  return new Promise<boolean>((resolve) => {
    class Watching extends TaskScheduler {
      protected override tryExecuteInline() {
        resolve(true);
        return false;
      }

      protected queueTask(next: Task<unknown>) {
        resolve(false);
        void this.execute(next);
      }
    }
    task.continueWith(() => {}, { executeSynchronously: true, scheduler: new Watching() });
  });
}
