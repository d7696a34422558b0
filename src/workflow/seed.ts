import {
  createActor,
  type AnyActor,
  type AnyStateMachine,
  type InspectionEvent,
  type Observer,
} from 'xstate';
import { checkWorkflowSupport } from '../xstate/index.js';
import type { DelayedEvent } from './timers.js';

/** XState's own options, for the root actor. */
export interface RootOptions {
  /**
   * XState's inspector: a function or an observer that gets each inspection event. What it throws
   * goes to `unobservedFaults$`. Default: none.
   */
  inspect?: Observer<InspectionEvent> | ((event: InspectionEvent) => void) | undefined;
  /** The name by which any actor of the workflow finds the root, with `system.get`. Default: none. */
  systemId?: string | undefined;
  /** What XState's `log` action calls. Default: `console.log`. */
  logger?: ((...values: unknown[]) => void) | undefined;
}

/** A root actor that has not started, and what is needed to start it. */
export interface Seed {
  readonly root: AnyActor;
  readonly timers: readonly DelayedEvent[];
  readonly isRestored: boolean;
  start(): void;
}

export function freshSeed(
  machine: AnyStateMachine,
  input: unknown,
  options: RootOptions = {},
): Seed {
  checkWorkflowSupport();
  const { inspect, systemId, logger } = options;
  const root = createActor(machine, { input, inspect, systemId, ...(logger && { logger }) });
  return { root, timers: [], isRestored: false, start: () => void root.start() };
}
