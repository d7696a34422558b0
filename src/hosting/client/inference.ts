import type {
  AnyStateMachine,
  ContextFrom,
  EventFromLogic,
  InputFrom,
  OutputFrom,
  StateValueFrom,
} from 'xstate';

export type NameOf<Machines> = keyof Machines & string;

/** Any version of a workflow. */
type MachineOf<Entry> = Extract<
  Entry extends readonly (infer Each)[] ? Each : Entry,
  AnyStateMachine
>;

/** The version that new runs take. Only a tuple says which that is. */
type NewestOf<Entry> = MachineOf<
  Entry extends readonly [infer First, ...unknown[]] ? First : Entry
>;

export type InputOf<Entry> = InputFrom<NewestOf<Entry>>;
export type EventOf<Entry> = EventFromLogic<MachineOf<Entry>>;
export type OutputOf<Entry> = OutputFrom<MachineOf<Entry>>;
export type ContextOf<Entry> = ContextFrom<MachineOf<Entry>>;
export type StateOf<Entry> = StateValueFrom<MachineOf<Entry>>;
