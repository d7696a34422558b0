import { describeError } from '../../core/index.js';
import type { WorkflowStatus } from '../../hosting/index.js';
import { scriptOf, type GuardedRequest, type Site } from '../../inspect/index.js';
import { formatEvent, formatJson, formatOverdue, formatState, formatTime } from '../format.js';
import type { Operations, RunDetails, RunSummary } from '../operations.js';
import { BODY, STYLE } from './markup.js';
import { runConsole, type ListView, type RowView, type RunView } from './script.js';

const RUNS_PER_PAGE = 50;
const LONGEST_EVENT = 500;

interface Fields {
  readonly id: string;
  readonly event: string;
  readonly status?: WorkflowStatus;
  readonly after?: string;
}

/** The console's page and its routes. All are POSTs, as JSON carries any id and a URL does not. */
export function consoleSite(operations: Operations): Site {
  const route =
    (answer: (fields: Fields) => Promise<unknown>) =>
    ({ body }: GuardedRequest): Promise<unknown> =>
      answer(JSON.parse(body));
  return {
    page: { title: 'taskloom workflows', style: STYLE, body: BODY, script: scriptOf(runConsole) },
    routes: {
      'POST /list': route(async ({ status, after }): Promise<ListView> => {
        const { items, next } = await operations.list({ status, after, limit: RUNS_PER_PAGE });
        return { rows: items.map(rowView), next };
      }),
      'POST /show': route(async ({ id }) => runView(await operations.show(id))),
      'POST /send': route(({ id, event }) => operations.send(id, event)),
      'POST /cancel': route(({ id }) => operations.cancel(id, 'canceled in the console')),
      'POST /retry': route(({ id }) => operations.retry(id)),
    },
  };
}

function rowView({ id, name, status, state, updatedAt, overdueSince }: RunSummary): RowView {
  const overdue = overdueSince === undefined ? '' : formatOverdue(overdueSince);
  return { id, name, status, state: formatState(state), updated: formatTime(updatedAt), overdue };
}

function runView(run: RunDetails): RunView {
  return {
    ...rowView(run),
    created: formatTime(run.createdAt),
    wakes: formatTime(run.wakeAt),
    error: run.error === undefined ? '' : describeError(run.error),
    context: formatJson(run.context),
    history: run.history.map((entry) => ({
      at: formatTime(entry.at),
      event: shortened(formatEvent(entry)),
      state: formatState(entry.state),
      ignored: entry.ignored,
    })),
  };
}

function shortened(text: string): string {
  return text.length > LONGEST_EVENT ? `${text.slice(0, LONGEST_EVENT)}…` : text;
}
