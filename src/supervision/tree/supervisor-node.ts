import { check, quote, rules, type Rule } from '../../core/index.js';
import type { EventLog, EventDetails } from '../events.js';
import type { SupervisorRef } from '../inference.js';
import { Mailbox } from '../messages/mailbox.js';
import { createRef, type ChildRef } from '../messages/ref.js';
import type { ChildPlan } from '../plan.js';
import type { ChildInfo } from './child-info.js';
import type { SupervisorRun } from './supervisor-run.js';

const MOST_NAMES_LISTED = 10;

const eventRule: Rule = {
  expected: "an XState event, such as { type: 'toggle' }",
  hasType: (value) => typeof (value as { type?: unknown } | null | undefined)?.type === 'string',
};

/** How others reach a child. A long-lived task has neither `target` nor `ref`. */
export interface ChildAddress {
  readonly target?: Mailbox | SupervisorNode;
  readonly ref?: ChildRef | NestedRef;
}

type NestedRef = SupervisorRef<Record<string, unknown>>;

/** What outlives the restarts of one supervisor: its place in the tree and its children's refs. */
export class SupervisorNode {
  /** The supervisor's latest run. */
  supervisor: SupervisorRun | undefined = undefined;
  /** Its children will not return, so each one's mailbox closes as its turn to stop comes. */
  isClosing = false;
  private readonly addresses = new Map<string, ChildAddress>();

  constructor(
    readonly log: EventLog,
    readonly path: readonly string[],
  ) {}

  get isRoot(): boolean {
    return this.path.length === 0;
  }

  emit(name: string, details: EventDetails): void {
    this.log.emit(this.path, name, details);
  }

  addressOf(plan: ChildPlan): ChildAddress {
    let address = this.addresses.get(plan.name);
    if (address === undefined) this.addresses.set(plan.name, (address = this.createAddress(plan)));
    return address;
  }

  /** Ends a child's ref for good, and frees its name. */
  forget(name: string): void {
    this.addresses.get(name)?.target?.dispose();
    this.addresses.delete(name);
  }

  ref(name: string): ChildRef | NestedRef {
    check('Supervisor.ref', 'name', name, rules.string);
    const address = this.addresses.get(name);
    if (address === undefined) throw unknownChild('Supervisor.ref', name, this.addresses.keys());
    if (address.ref !== undefined) return address.ref;
    throw new TypeError(
      `Supervisor.ref: child ${quote(name)} is a task, which takes no messages. Give it receive in place of run.`,
    );
  }

  children(): ChildInfo[] {
    return [...(this.supervisor?.children.values() ?? [])].map((child) => child.info());
  }

  open(): void {
    this.isClosing = false;
    for (const { target } of this.addresses.values()) target?.open();
  }

  beginClosing(): void {
    this.isClosing = true;
  }

  close(): void {
    for (const { target } of this.addresses.values()) target?.close();
  }

  dispose(): void {
    for (const { target } of this.addresses.values()) target?.dispose();
  }

  private createAddress(plan: ChildPlan): ChildAddress {
    const { name } = plan;
    if (plan.kind === 'task') return {};
    if (plan.kind === 'supervisor') {
      const target = new SupervisorNode(this.log, Object.freeze([...this.path, name]));
      for (const child of plan.supervisor.children) target.addressOf(child);
      return {
        target,
        ref: { name, ref: (each) => target.ref(each), children: () => target.children() },
      };
    }
    const undelivered = (message: unknown): void =>
      this.emit(name, { type: 'undelivered', message });
    const target = new Mailbox(name, plan.mailbox, undelivered);
    return { target, ref: createRef(target, plan.kind === 'logic' ? eventRule : undefined) };
  }
}

export function unknownChild(call: string, name: string, known: Iterable<string>): RangeError {
  const names = [...known];
  const listed = names.slice(0, MOST_NAMES_LISTED).map(quote).join(', ') || 'none';
  const more = names.length > MOST_NAMES_LISTED ? ' and more' : '';
  return new RangeError(`${call}: no child is named ${quote(name)}. There are: ${listed}${more}.`);
}
