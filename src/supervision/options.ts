import type { AnyActorLogic, InspectionEvent, Observer } from 'xstate';
import type { TaskContext, WaitOptions } from '../core/index.js';
import type { Backoff } from '../schedulers/index.js';

/**
 * Who restarts with a child that crashed: nobody (`oneForOne`), every other child (`oneForAll`), or
 * those that come after it (`restForOne`).
 */
export type RestartStrategy = 'oneForOne' | 'oneForAll' | 'restForOne';

/** When a child restarts: always (`permanent`), after a crash (`transient`), or never. */
export type RestartMode = 'permanent' | 'transient' | 'temporary';

/** Options for a supervisor, nested or not. */
export interface SupervisorOptions<Children = readonly ChildSpec[]> extends WaitOptions {
  /** They start in this order and stop in reverse. Names are unique within one supervisor. */
  children: Children;
  /** Shown in errors and the inspector. A nested one has its child's name. Default: `'supervisor'`. */
  name?: string | undefined;
  /**
   * Which children restart when one crashes: only that one (`'oneForOne'`), all (`'oneForAll'`), or
   * that one and those after it (`'restForOne'`). Default: `'oneForOne'`, under which one child's
   * back-off or slow `init` does not delay another's restart.
   *
   * A group stops in reverse and starts in order. Its temporary children are removed, and its
   * transient ones start again even if they had finished. A crash while a group is starting waits
   * for the group, but for at most 5 seconds, in case an `init` needs the child that crashed.
   */
  strategy?: RestartStrategy | undefined;
  /**
   * How many restarts all the children may have within `withinMs`. A group's restart counts as one.
   * So does each `init` that fails in a restart, and its child is then the one that crashed. It may
   * be `Infinity`. Default: 3.
   */
  maxRestarts?: number | undefined;
  /**
   * The sliding window for `maxRestarts`. Time spent backing off does not count, so a child that can
   * never start does use up the budget. Default: 5,000.
   */
  withinMs?: number | undefined;
  /**
   * The wait before a restart, or `false` for none. It grows with each failure of one child, and
   * begins anew after a run longer than `withinMs`. Default: 100 ms, doubling up to 5,000.
   */
  backoff?: Backoff | false | undefined;
  /**
   * Stops the children for good when it aborts, and `completion` is then canceled. A nested
   * supervisor is removed from its parent.
   */
  signal?: AbortSignal | undefined;
  /** Fails the start with `TaskTimeoutError` if the children take longer. Default: no limit. */
  timeoutMs?: number | undefined;
}

/** What every kind of child has. */
export interface ChildOptions {
  /** Unique within its supervisor. It is also the name of the child's task. */
  name: string;
  /**
   * When to restart it: however it ends (`'permanent'`), after a crash (`'transient'`), or never
   * (`'temporary'`). A temporary child leaves `children()` when it ends. Default: `'permanent'`.
   */
  restart?: RestartMode | undefined;
  /**
   * How long the child may take to stop before it is abandoned. Default: 5,000, but no limit for a
   * nested supervisor, whose children have their own.
   *
   * An abandoned child's code may go on running. Its replies and its state no longer reach anyone,
   * and a later fault goes to `unobservedFaults$`.
   */
  shutdownMs?: number | undefined;
}

/**
 * A long-lived task. It has finished when `run` returns, and crashed when it throws. A
 * `TaskCanceledError` is a crash too, unless the supervisor is stopping the child. Tasks from `spawn`
 * belong to the child: an unobserved fault of one is a crash, and a crash cancels them.
 */
export interface TaskChild<State = unknown> extends ChildOptions {
  /** Runs before each `run`, with the same context. The next child waits for it. */
  init?(context: TaskContext): State | PromiseLike<State>;
  /** The work. `context.signal` aborts when it is to stop. Clean-ups run before the next start. */
  run(context: TaskContext, initResult: Awaited<State>): unknown;
}

/** What `receive` can do besides return the next state. The members survive destructuring. */
export interface ReceiveContext<Reply = unknown> {
  /** Answers an `ask`. Does nothing for a `send`, a second time, or once `receive` has ended. */
  readonly reply: (answer: Reply) => void;
  /** Aborts when the actor is to stop. */
  readonly signal: AbortSignal;
}

/** An actor that handles the messages in its mailbox one at a time. */
export interface ActorChild<State = unknown> extends ChildOptions {
  /** Gives the first state, anew at each restart. The next child waits for it. */
  init?(context: TaskContext): State | PromiseLike<State>;
  /** Returns the next state, or `undefined` to keep it. A throw is a crash. */
  receive(
    state: Awaited<State>,
    message: unknown,
    context: ReceiveContext,
  ): NoInfer<Awaited<State> | void | PromiseLike<Awaited<State> | void>>;
  /** How many messages may be queued. Default: 1,000. */
  mailbox?: number | undefined;
}

/**
 * An XState actor. It has finished when it is done, and crashed when it has an error, which is never
 * thrown as an uncaught exception. Its delays run on the library's clock. A stop or a crash stops
 * every actor below it, and waits for the clean-ups of its `fromTask` steps.
 */
export interface LogicChild extends ChildOptions {
  /** A machine, or any other actor logic. */
  logic: AnyActorLogic;
  /** The actor's input, for every run. */
  input?: unknown;
  /**
   * XState's `inspect` option: it hears the events of each run's actors. What it throws goes to
   * `unobservedFaults$`. Default: none.
   */
  inspect?: Observer<InspectionEvent> | ((event: InspectionEvent) => void) | undefined;
  /** How many events may be queued. Default: 1,000. */
  mailbox?: number | undefined;
}

/** A nested supervisor. It has crashed when it gives up. */
export interface SupervisorChild<States = unknown> extends ChildOptions {
  /** As for `Supervisor.start`, but without `name`. */
  supervisor: SupervisorOptions<
    ChildSpecs<States> & (unknown extends States ? readonly ChildSpec[] : unknown)
  >;
}

type ChildSpecs<States> = { readonly [Index in keyof States]: ChildSpec<States[Index]> };

/** Any child of a supervisor. `State` is what its `init` gives. */
export type ChildSpec<State = unknown> =
  TaskChild<State> | ActorChild<State> | LogicChild | SupervisorChild<State>;
