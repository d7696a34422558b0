import { AggregateTaskError, originalsOf } from './errors.js';

/**
 * Why a task faulted. It keeps other faults whole and flattens them when first read, so a fault
 * that climbs a deep tree is not copied at each level.
 */
export class Fault {
  /** The first error, known without flattening. */
  readonly first: unknown;
  #flat: readonly unknown[] | undefined = undefined;
  #thrown: { readonly error: unknown } | undefined = undefined;

  private constructor(
    /** Errors and other faults, in order. */
    private readonly parts: readonly unknown[],
    /** Whether the first part is the task's own, to be thrown as it is if the rest add nothing. */
    private readonly leadIsOwn: boolean,
  ) {
    const [lead] = parts;
    this.first = Fault.#is(lead) ? lead.first : lead;
  }

  /** Unlike `instanceof`, this cannot throw, whatever was thrown. */
  static #is(value: unknown): value is Fault {
    return typeof value === 'object' && value !== null && #flat in value;
  }

  /** The task's own error or adopted fault, and whatever else went wrong after it. */
  static of(own: unknown, others: readonly unknown[] = []): Fault {
    if (Fault.#is(own) && others.length === 0) return own;
    return new Fault([own, ...others], true);
  }

  /** Errors and faults that are always thrown as an aggregate. */
  static gathered(parts: readonly unknown[]): Fault {
    return new Fault(parts, false);
  }

  get errors(): readonly unknown[] {
    return (this.#flat ??= Object.freeze(Fault.#flatten(this.parts)));
  }

  get error(): unknown {
    return (this.#thrown ??= { error: this.#choose() }).error;
  }

  #choose(): unknown {
    let [lead] = this.parts;
    while (Fault.#is(lead) && lead.leadIsOwn) [lead] = lead.parts;
    if (!this.leadIsOwn || Fault.#flatten([lead]).length < this.errors.length) {
      return new AggregateTaskError(this.errors);
    }
    return Fault.#is(lead) ? lead.error : lead;
  }

  static #flatten(parts: readonly unknown[]): unknown[] {
    const errors = new Set<unknown>();
    const visited = new Set<Fault>();
    const stack = [...parts].reverse();
    while (stack.length > 0) {
      const part = stack.pop();
      if (!Fault.#is(part)) {
        for (const error of originalsOf(part)) errors.add(error);
      } else if (!visited.has(part)) {
        visited.add(part);
        const inner = part.#flat ?? part.parts;
        for (let i = inner.length - 1; i >= 0; i--) stack.push(inner[i]);
      }
    }
    return [...errors];
  }
}
