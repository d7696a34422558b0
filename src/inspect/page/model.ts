// What the server sends to the page. Every text in it is ready to be shown.
import type { TaskStatus } from '../../core/index.js';

export interface Row {
  readonly id: number;
  readonly name: string;
  readonly status: TaskStatus;
  readonly note: string;
  readonly age: string;
  readonly site: string;
  readonly depth: number;
  readonly childCount: number;
}

/** A body's run. `from` and `to` are shares of the timeline's width. */
export interface Bar {
  readonly id: number;
  readonly name: string;
  readonly status: TaskStatus;
  readonly detail: string;
  readonly lane: number;
  readonly from: number;
  readonly to: number;
}

export interface Timeline {
  readonly spanMs: number;
  readonly lanes: number;
  readonly bars: readonly Bar[];
  readonly note: string;
}

export interface Gauge {
  readonly label: string;
  readonly used: number;
  readonly limit: number;
}

/** A scheduler, a supervisor or a supervised child. */
export interface Card {
  readonly title: string;
  readonly detail: string;
  readonly error?: string | undefined;
  readonly tone: 'good' | 'busy' | 'bad' | 'idle';
  readonly depth: number;
  readonly gauges: readonly Gauge[];
  /** The task to explain on a click. */
  readonly taskId?: number | undefined;
}

export interface View {
  readonly summary: string;
  /** How many rows there are, and the position of the first of those sent. */
  readonly total: number;
  readonly from: number;
  readonly rows: readonly Row[];
  readonly explanation: string;
  readonly timeline: Timeline;
  readonly schedulers: readonly Card[];
  readonly supervisors: readonly Card[];
}

/** What the reader has chosen to look at. */
export interface Query {
  from: number;
  count: number;
  filter: string;
  spanMs: number;
  selected: number | undefined;
  readonly folded: Set<number>;
}

/** What the page gives each of its parts. */
export interface PageContext {
  readonly query: Query;
  find<E extends HTMLElement = HTMLElement>(id: string): E;
  make(tag: string, className: string, text?: string): HTMLElement;
  /** Leaves an unchanged text alone, so that it can be selected. */
  write(element: Element | undefined, text: string): void;
  /** Changes the query, and asks for a view at once. */
  ask(change: Partial<Query>): void;
}

/**
 * One part of the page. It reaches the browser as its source text, so it may use only its argument
 * and the browser's globals.
 */
export type Part = (page: PageContext) => (view: View) => void;
