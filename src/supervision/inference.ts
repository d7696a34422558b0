import type { AnyActorLogic, EventFromLogic, InputFrom, SnapshotFrom } from 'xstate';
import type { ChildRef } from './messages/ref.js';
import type { ChildSpec, ReceiveContext, SupervisorOptions } from './options.js';
import type { ChildInfo } from './tree/child-info.js';

/** The address of a nested supervisor. It outlives restarts, and so do the refs that it gives. */
export interface SupervisorRef<Refs = object> {
  /** The child's name. */
  readonly name: string;
  /** The address of one of its actors or nested supervisors. */
  ref<Name extends keyof Refs & string>(name: Name): Refs[Name];
  /** A snapshot of its children, in order of starting. */
  children(): ChildInfo[];
}

type StateOf<Child, Annotated> = Child extends { init(...args: never): infer State }
  ? Awaited<State>
  : Annotated;

type ReplyOf<Context> = Context extends ReceiveContext<infer Reply> ? Reply : unknown;

/** The ref that a child gets. A long-lived task has none. */
export type RefOf<Child> = Child extends { supervisor: { children: infer Children } }
  ? SupervisorRef<RefsOf<Children>>
  : Child extends { logic: infer Logic extends AnyActorLogic }
    ? ChildRef<EventFromLogic<Logic>, SnapshotFrom<Logic>, SnapshotFrom<Logic>>
    : Child extends {
          receive(state: infer State, message: infer Message, context: infer Context): unknown;
        }
      ? ChildRef<Message, ReplyOf<Context>, StateOf<Child, State>>
      : undefined;

/** The refs of a list of children, by name. */
export type RefsOf<Children> = Children extends readonly (infer Child)[]
  ? {
      [
        Each in Child as Each extends { name: infer Name extends string }
          ? RefOf<Each> extends undefined
            ? never
            : Name
          : never
      ]: RefOf<Each>;
    }
  : never;

/** Holds a child's `input` to what its logic takes. */
export type InputOf<Child> = Child extends { logic: infer Logic extends AnyActorLogic }
  ? undefined extends InputFrom<Logic>
    ? { input?: InputFrom<Logic> }
    : { input: InputFrom<Logic> }
  : unknown;

type AnyValues<Child> = { [Key in keyof Child]?: unknown };

/** It lists a child's other keys too, or TypeScript would take them for excess ones. */
type WithInput<Child> = AnyValues<Child> & InputOf<Child>;

/** After a spread in a list, TypeScript infers a name as a literal but checks it as any string. */
type Widened<Children> = Children extends readonly (infer Child)[]
  ? readonly AnyValues<Child>[]
  : never;

/**
 * What `Supervisor.start` takes. TypeScript carries a type from one function of an object to the
 * next only through a type parameter of its own, so the first twelve children each have one.
 */
export type StartOptions<Children, A, B, C, D, E, F, G, H, I, J, K, L> = SupervisorOptions<
  Children | NoInfer<Widened<Children>>
> &
  SupervisorOptions<
    readonly [
      ChildSpec<A>?,
      ChildSpec<B>?,
      ChildSpec<C>?,
      ChildSpec<D>?,
      ChildSpec<E>?,
      ChildSpec<F>?,
      ChildSpec<G>?,
      ChildSpec<H>?,
      ChildSpec<I>?,
      ChildSpec<J>?,
      ChildSpec<K>?,
      ChildSpec<L>?,
      ...ChildSpec[],
    ]
  > & { children: NoInfer<{ [Index in keyof Children]: WithInput<Children[Index]> }> };
