import type { Part, Query, PageContext, View } from './model.js';

/** Runs the page. Like its parts, it is sent as source text and may import only types. */
export function runPage(parts: readonly Part[]): void {
  const POLL_MS = 500;
  const token = new URLSearchParams(location.search).get('token') ?? '';
  const query: Query = {
    from: 0,
    count: 100,
    filter: '',
    spanMs: 10_000,
    selected: undefined,
    folded: new Set(),
  };
  const page: PageContext = {
    query,
    find: <E>(id: string) => document.getElementById(id) as E,
    make: (tag, className, textContent = '') =>
      Object.assign(document.createElement(tag), { className, textContent }),
    write(element, text) {
      if (element !== undefined && element.textContent !== text) element.textContent = text;
    },
    ask(change) {
      Object.assign(query, change);
      void refresh();
    },
  };
  const renderers = parts.map((part) => part(page));
  const live = page.find<HTMLInputElement>('live');
  let timer: ReturnType<typeof setTimeout> | undefined;
  let loading = false;
  let stale = false;

  async function load(): Promise<View | undefined> {
    const search = new URLSearchParams({ token });
    for (const [key, value] of Object.entries({ ...query, folded: [...query.folded] })) {
      if (value !== undefined) search.set(key, String(value));
    }
    try {
      const response = await fetch(`/view?${search}`);
      return response.ok ? ((await response.json()) as View) : undefined;
    } catch {
      return undefined;
    }
  }

  function paint(view: View | undefined): void {
    page.find('lost').hidden = view !== undefined;
    if (view === undefined) return;
    page.write(page.find('summary'), view.summary);
    for (const render of renderers) render(view);
  }

  async function refresh(): Promise<void> {
    stale = loading;
    if (loading) return;
    clearTimeout(timer);
    loading = true;
    const startMs = performance.now();
    const view = await load();
    loading = false;
    paint(view);
    // A view is made on the watched program's own thread, so a slow one is asked for less often.
    if (stale) void refresh();
    else timer = setTimeout(poll, Math.max(POLL_MS, 5 * (performance.now() - startMs)));
  }

  function poll(): void {
    if (live.checked && !document.hidden) void refresh();
  }

  live.addEventListener('change', poll);
  document.addEventListener('visibilitychange', poll);
  void refresh();
}
