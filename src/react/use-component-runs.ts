import { useEffect, useInsertionEffect, useState } from 'react';
import { post, Task, type TaskFunction } from '../core/index.js';
import { RunManager, type AnyBody, type RunnerSettings } from '../runner/index.js';

/** A component's runs. Its functions never change, and may be called without it. */
export class ComponentRuns {
  readonly manager: RunManager;
  private isUnmounted = false;

  constructor(
    public body: AnyBody,
    settings: RunnerSettings<unknown>,
  ) {
    this.manager = new RunManager((input, context) => (0, this.body)(input, context), settings);
  }

  readonly run = (input?: unknown): Task<unknown> =>
    this.isUnmounted ? Task.fromCanceled() : this.manager.run(input);

  readonly cancel = (reason?: unknown): void => this.manager.cancel(reason);

  readonly reset = (): void => this.manager.reset();

  /** Returns what to call at the unmount. A hot reload calls both again. */
  mount(): () => void {
    this.isUnmounted = false;
    return () => {
      this.isUnmounted = true;
      // For runs that began while hidden. React allows no update from inside an insertion effect.
      post(() => this.isUnmounted && this.cancel(), undefined);
    };
  }
}

/** Keeps one `ComponentRuns` up to date with the last render that React committed. */
export function useComponentRuns<Input, Progress>(
  body: TaskFunction<Input, unknown, Progress>,
  settings: RunnerSettings<Input>,
): ComponentRuns {
  const [runs] = useState(
    () => new ComponentRuns(body as AnyBody, settings as RunnerSettings<unknown>),
  );
  // An insertion effect comes before any other, a child's included.
  useInsertionEffect(() => {
    runs.body = body as AnyBody;
    runs.manager.settings = settings as RunnerSettings<unknown>;
  });
  // StrictMode and Activity do not repeat one, so its clean-up is the sign of a real unmount.
  useInsertionEffect(() => runs.mount(), [runs]);
  useEffect(() => runs.manager.applyConcurrency(), [runs, settings.concurrency]);
  return runs;
}
