const STATUSES = ['running', 'blocked', 'faulted', 'ranToCompletion', 'canceled'];

const filter = (value: string): string =>
  `<label><input type="radio" name="status" value="${value}"${value ? '' : ' checked'}>${value || 'all'}</label>`;

export const BODY: string = `
<header>
  <h1>taskloom workflows</h1>
  <p id="problem" role="alert"></p>
  <form id="find"><input id="find-id" required aria-label="Id" placeholder="Open an id"><button>Open</button></form>
</header>
<section aria-label="Runs">
  <form id="statuses" autocomplete="off">${['', ...STATUSES].map(filter).join('')}</form>
  <div class="scroller">
    <table>
      <thead><tr><th>Id<th>Name<th>Status<th>State<th>Updated</thead>
      <tbody id="runs"></tbody>
    </table>
    <p id="no-runs" class="empty" hidden>No runs.</p>
  </div>
  <footer><span>Oldest first</span><button id="previous" disabled>Previous</button><button id="next" disabled>Next</button></footer>
</section>
<section aria-label="Selected run">
  <p id="no-run" class="empty">Choose a run to see its state and history.</p>
  <div id="run" class="scroller" hidden>
    <h2><span id="run-id"></span> <span id="run-status"></span></h2>
    <p id="run-error"></p>
    <p id="run-overdue" class="overdue"></p>
    <dl>
      <dt>Name<dd id="run-name"><dt>State<dd id="run-state"><dt>Next wake-up<dd id="run-wakes">
      <dt>Created<dd id="run-created"><dt>Updated<dd id="run-updated">
    </dl>
    <fieldset id="actions">
      <form id="sender">
        <input id="event" required aria-label="Event" placeholder='approve, or {"type":"approve"}'>
        <button id="send">Send</button>
      </form>
      <button id="retry">Retry</button><button id="cancel">Cancel run</button>
    </fieldset>
    <p id="result" role="status"></p>
    <h3>Context</h3>
    <pre id="run-context"></pre>
    <h3>History, newest first</h3>
    <table>
      <thead><tr><th>At<th>Event<th>State after</thead>
      <tbody id="history"></tbody>
    </table>
    <p id="no-history" class="empty">No events.</p>
  </div>
</section>`;

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: light-dark(#f3f4f7, #0f1218); --panel: light-dark(#fff, #181d27); --line: light-dark(#e1e4ea, #2a3140);
  --dim: light-dark(#667085, #929cb0); --pick: light-dark(#e6eeff, #22324f); --accent: light-dark(#2d6ae3, #6ca2ff);
  --bad: light-dark(#c92f35, #ff7378); --warn: light-dark(#a36100, #e8b04e); --good: light-dark(#237a50, #58c78f);
}
* { box-sizing: border-box; }
[hidden], #run-error:empty, #run-overdue:empty, #result:empty { display: none; }
body {
  margin: 0; padding: 0 12px 12px; height: 100vh; display: grid; gap: 0 12px;
  grid-template: auto minmax(0, 1fr) / minmax(0, 1fr) minmax(0, 1fr);
  background: var(--page); font: 13px/1.45 system-ui, sans-serif;
}
header, footer, form, fieldset { display: flex; gap: 8px; align-items: center; }
header { grid-column: 1 / -1; gap: 16px; padding: 10px 4px; }
h1, h2 { margin: 0; font-size: 15px; overflow-wrap: anywhere; }
h3 { margin: 18px 0 6px; font-size: 13px; }
#problem { flex: 1; margin: 0; color: var(--bad); font-weight: 600; overflow-wrap: anywhere; }
section {
  display: flex; flex-direction: column; overflow: hidden;
  background: var(--panel); border: 1px solid var(--line); border-radius: 8px;
}
.scroller { flex: 1; overflow: auto; }
#run { padding: 14px; }
#statuses { flex-wrap: wrap; gap: 4px; padding: 8px; border-bottom: 1px solid var(--line); }
#statuses label { padding: 3px 10px; border-radius: 12px; cursor: pointer; }
#statuses input { position: absolute; opacity: 0; }
#statuses label:has(:checked), tr.selected { background: var(--pick); }
#statuses label:has(:focus-visible) { outline: 2px solid var(--accent); }
footer { padding: 8px 10px; border-top: 1px solid var(--line); }
footer span { flex: 1; color: var(--dim); }
button, input { font: inherit; padding: 3px 10px; border: 1px solid var(--line); border-radius: 5px; background: var(--page); }
button:enabled, #runs tr { cursor: pointer; }
button.link { padding: 0; border: 0; background: none; color: var(--accent); text-align: left; }
#cancel:enabled, .failed { color: var(--bad); }
fieldset { margin: 0; padding: 0; border: 0; flex-wrap: wrap; }
#sender, #event { flex: 1; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 5px 10px; border-bottom: 1px solid var(--line); text-align: left; vertical-align: top; }
th { position: sticky; top: 0; background: var(--panel); color: var(--dim); font-weight: 500; white-space: nowrap; }
#run th { position: static; }
#runs td:first-child, #history td:nth-child(2), dd, #result { overflow-wrap: anywhere; }
#runs td:first-child { min-width: 110px; }
#runs td:last-child, #history td:first-child { color: var(--dim); white-space: nowrap; font-variant-numeric: tabular-nums; }
dl { display: grid; grid-template-columns: auto 1fr; gap: 2px 16px; }
dd { margin: 0; }
dt, .empty, .ignored, .canceled { color: var(--dim); }
.empty { margin: 24px; text-align: center; }
pre, #run-error, #run-overdue { margin: 8px 0 0; padding: 8px 10px; border-radius: 5px; background: var(--page); white-space: pre-wrap; overflow-wrap: anywhere; }
pre { max-height: 40vh; overflow: auto; }
.status { font-size: 13px; font-weight: 600; }
.running { color: var(--accent); }
.blocked, .overdue { color: var(--warn); }
.faulted, #run-error { color: var(--bad); }
.ranToCompletion { color: var(--good); }
@media (max-width: 900px) {
  body { gap: 12px; grid-template: auto minmax(0, 2fr) minmax(0, 3fr) / minmax(0, 1fr); }
  header { flex-wrap: wrap; padding-bottom: 0; }
}`;
