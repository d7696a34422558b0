export interface RowView {
  readonly id: string;
  readonly name: string;
  readonly status: string;
  readonly state: string;
  readonly updated: string;
  /** Empty unless the run is waiting for a host. */
  readonly overdue: string;
}

export interface ListView {
  readonly rows: readonly RowView[];
  readonly next: string | undefined;
}

export interface RunView extends RowView {
  readonly created: string;
  readonly wakes: string;
  readonly error: string;
  readonly context: string;
  readonly history: readonly { at: string; event: string; state: string; ignored: boolean }[];
}

/** Runs in the browser, from its source text, so it may use nothing from outside itself. */
export function runConsole(): void {
  const REFRESH_MS = 2000;
  const element = <T = HTMLButtonElement>(id: string): T => document.getElementById(id) as T;
  const field = (id: string): HTMLInputElement => element<HTMLInputElement>(id);
  /** The cursor of each page on the way to the one that is shown. */
  let cursors: (string | undefined)[] = [undefined];
  let status: string | undefined;
  let selected: string | undefined;
  let next: string | undefined;
  let latestRefresh = 0;
  let shownList = '';
  let shownRun = '';

  async function call<T>(route: string, fields: object): Promise<T> {
    const request = { method: 'POST', body: JSON.stringify(fields) };
    const response = await fetch(`/${route}${location.search}`, request).catch(() => {
      throw new Error('The console does not answer. Has its command been stopped?');
    });
    if (!response.ok) throw new Error(await response.text());
    return response.json();
  }

  function make(tag: string, className: string, ...content: (Node | string)[]): HTMLElement {
    const made = Object.assign(document.createElement(tag), { className });
    made.append(...content);
    return made;
  }

  function row(className: string, ...cells: (Node | string)[]): HTMLElement {
    return make('tr', className, ...cells.map((cell) => make('td', '', cell)));
  }

  function showList(list: ListView): void {
    next = list.next;
    element('next').disabled = next === undefined;
    element('previous').disabled = cursors.length === 1;
    element('no-runs').hidden = list.rows.length > 0;
    // Drawing the same again would lose the reader's focus and selection.
    if (shownList === (shownList = JSON.stringify([list, selected]))) return;
    const rows = list.rows.map((run) => {
      const badge = make('span', `status ${run.status}`, run.status);
      if (run.overdue) badge.append(make('div', 'overdue', 'no host'));
      const cells = [run.name, badge, run.state];
      const look = run.id === selected ? 'selected' : '';
      const line = row(look, make('button', 'link', run.id), ...cells, run.updated);
      line.onclick = () => select(run.id);
      return line;
    });
    element('runs').replaceChildren(...rows);
  }

  function showRun(run: RunView | undefined): void {
    element('run').hidden = run === undefined;
    element('no-run').hidden = run !== undefined;
    if (run === undefined || shownRun === (shownRun = JSON.stringify(run))) return;
    const facts = ['id', 'name', 'status', 'state', 'created', 'updated', 'wakes'] as const;
    for (const key of [...facts, 'error', 'overdue', 'context'] as const) {
      element(`run-${key}`).textContent = run[key];
    }
    element('run-status').className = `status ${run.status}`;
    const isFinished = run.status !== 'running' && run.status !== 'blocked';
    for (const id of ['event', 'send', 'cancel']) element(id).disabled = isFinished;
    element('retry').disabled = run.status !== 'faulted' && run.status !== 'blocked';
    element('no-history').hidden = run.history.length > 0;
    const entries = run.history.map(({ at, event, state, ignored }) =>
      row(ignored ? 'ignored' : '', at, event, ignored ? 'ignored' : state),
    );
    element('history').replaceChildren(...entries.reverse());
  }

  async function refresh(): Promise<void> {
    const own = ++latestRefresh;
    const [list, run] = await Promise.allSettled([
      call<ListView>('list', { status, after: cursors.at(-1) }),
      selected === undefined ? undefined : call<RunView>('show', { id: selected }),
    ]);
    if (own !== latestRefresh) return;
    if (list.status === 'fulfilled') showList(list.value);
    showRun(run.status === 'fulfilled' ? run.value : undefined);
    const failure = [list, run].find((each) => each.status === 'rejected');
    element('problem').textContent = failure?.reason.message ?? '';
  }

  function select(id: string): void {
    selected = id;
    element('result').textContent = '';
    // Until the new run is shown, an action must not look as if it were for the old one.
    element('run').hidden = true;
    void refresh();
  }

  async function act(route: string, done: string, fields?: object): Promise<void> {
    element('actions').disabled = true;
    const outcome = await call(route, { id: selected, ...fields }).then(
      () => ({ className: '', textContent: done }),
      (error: Error) => ({ className: 'failed', textContent: error.message }),
    );
    Object.assign(element('result'), outcome);
    element('actions').disabled = false;
    await refresh();
  }

  function onSubmit(form: string, handle: () => unknown): void {
    element(form).onsubmit = (event) => {
      event.preventDefault();
      handle();
    };
  }

  function goTo(pages: (string | undefined)[]): void {
    cursors = pages;
    element('next').disabled = element('previous').disabled = true;
    void refresh();
  }

  element('statuses').onchange = ({ target }) => {
    status = (target as HTMLInputElement).value || undefined;
    goTo([undefined]);
  };
  element('next').onclick = () => goTo([...cursors, next]);
  element('previous').onclick = () => goTo(cursors.slice(0, -1));
  element('retry').onclick = () => act('retry', 'The next free host will retry it.');
  element('cancel').onclick = () => {
    if (confirm(`Cancel ${selected} for good?`)) void act('cancel', 'It is canceled.');
  };
  onSubmit('find', () => select(field('find-id').value));
  onSubmit('sender', () =>
    act('send', 'The event is in its inbox.', { event: field('event').value }),
  );

  async function keepFresh(): Promise<void> {
    if (!document.hidden) await refresh();
    setTimeout(keepFresh, REFRESH_MS);
  }
  void keepFresh();
}
