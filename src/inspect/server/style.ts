export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f3f4f7; --panel: #ffffff; --line: #e1e4ea; --text: #1c2330; --dim: #667085; --pick: #e6eeff;
  --created: #7a8496; --waitingForActivation: #8459d6; --waitingToRun: #b36b00; --running: #2d6ae3;
  --waitingForChildrenToComplete: #0d8492; --ranToCompletion: #2b9361; --faulted: #d6393f; --canceled: #8b94a5;
  --mono: ui-monospace, SFMono-Regular, Menlo, Consolas, "DejaVu Sans Mono", monospace;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #0f1218; --panel: #181d27; --line: #2a3140; --text: #e4e8f0; --dim: #929cb0; --pick: #22324f;
    --created: #929cb0; --waitingForActivation: #b497f5; --waitingToRun: #e8b04e; --running: #6ca2ff;
    --waitingForChildrenToComplete: #4cc3d1; --ranToCompletion: #58c78f; --faulted: #ff7378; --canceled: #7d8799;
  }
}
* { box-sizing: border-box; }
body {
  margin: 0; padding: 0 12px 12px; height: 100vh; display: grid; gap: 0 12px;
  grid-template: auto minmax(0, 1fr) / minmax(0, 3fr) minmax(0, 2fr);
  background: var(--page); color: var(--text); font: 13px/1.4 system-ui, sans-serif;
}
button { all: unset; cursor: pointer; }
button:disabled { cursor: inherit; }
:focus-visible { outline: 2px solid var(--running); outline-offset: -2px; }
input[type=search], select {
  font: inherit; color: inherit; background: var(--page); border: 1px solid var(--line); border-radius: 5px; padding: 2px 8px;
}
h1, h2 { margin: 0; font-size: 13px; }
h1 { font-size: 15px; }
body > header { grid-column: 1 / -1; display: flex; gap: 16px; align-items: center; padding: 11px 4px; }
#summary, #timeline-note { flex: 1; color: var(--dim); }
#lost { color: var(--faulted); font-weight: 600; }
label { display: flex; gap: 4px; align-items: center; }
main, aside { display: flex; flex-direction: column; gap: 12px; min-height: 0; }
section {
  display: flex; flex-direction: column; min-height: 0; overflow: hidden;
  background: var(--panel); border: 1px solid var(--line); border-radius: 8px;
}
section > header {
  flex: none; display: flex; gap: 12px; align-items: center; justify-content: space-between;
  height: 38px; padding: 0 12px; border-bottom: 1px solid var(--line);
}
main > :first-child { flex: 1; }
aside > :first-child { flex: 1 0 36%; }
#filter { width: 17em; }
#scroller, #explanation, .cards { flex: auto; overflow: auto; overflow-anchor: none; }
#no-rows, #explanation:empty::before, .cards:empty::before { color: var(--dim); }
#no-rows { margin: 12px; }
#explanation:empty::before { content: "Click a task to see why it has not finished."; }
.cards:empty::before { content: "None in use."; }
#explanation { flex-basis: 0; padding: 12px; overflow-wrap: anywhere; }
#explanation > p { margin: 0; }
#explanation > .facts { margin: 1px 0 8px; font: 11px var(--mono); color: var(--dim); }
#explanation > .root, #explanation > .root + .step:last-child { padding: 6px 10px; border-left: 3px solid var(--running); background: var(--pick); }
#explanation > .root { margin: 12px 0 0; font-weight: 600; }
#explanation > .root + .step:not(:last-child) { margin: 10px 0 6px; }
.row { display: flex; gap: 8px; align-items: center; height: 26px; padding: 0 12px 0 calc(6px + var(--depth) * 16px); cursor: pointer; }
.row > * { overflow: hidden; text-overflow: ellipsis; white-space: nowrap; }
.row:hover { background: var(--page); }
.row.selected { background: var(--pick); }
.fold { flex: none; width: 16px; margin-right: -6px; text-align: center; color: var(--dim); }
.note { flex: 1; font-size: 12px; color: var(--dim); }
.status { flex: none; padding: 1px 8px; border-radius: 9px; font-size: 11px; background: color-mix(in srgb, currentColor 12%, transparent); }
[data-status=created] .status { color: var(--created); }
[data-status=waitingForActivation] .status { color: var(--waitingForActivation); }
[data-status=waitingToRun] .status { color: var(--waitingToRun); }
[data-status=running] .status { color: var(--running); }
[data-status=waitingForChildrenToComplete] .status { color: var(--waitingForChildrenToComplete); }
.age { flex: none; width: 76px; text-align: right; font-size: 12px; font-variant-numeric: tabular-nums; color: var(--dim); }
.site { flex: none; width: 130px; text-align: right; font: 11px var(--mono); color: var(--dim); }
#timeline { width: calc(100% - 24px); height: 230px; margin: 10px 12px 6px; }
.key { font-size: 11px; color: var(--dim); white-space: nowrap; }
.key::before, .title::before {
  content: ""; display: inline-block; width: 8px; height: 8px; margin-right: 6px; border-radius: 50%; background: var(--tone);
}
.good { --tone: var(--ranToCompletion); } .busy { --tone: var(--waitingToRun); }
.bad { --tone: var(--faulted); } .idle { --tone: var(--canceled); } .active { --tone: var(--running); }
.cards { padding: 8px 12px; }
.card { display: grid; grid-template-columns: auto 1fr; gap: 2px 12px; padding: 3px 0 3px calc(var(--depth) * 16px); }
.title { overflow-wrap: anywhere; }
.detail { text-align: right; font-size: 12px; color: var(--dim); overflow-wrap: anywhere; }
.error { grid-column: 1 / -1; padding-left: 14px; font-size: 12px; color: var(--faulted); overflow-wrap: anywhere; }
.gauge { grid-column: 1 / -1; display: flex; gap: 10px; align-items: center; padding-left: 14px; font-size: 12px; color: var(--dim); --fill: var(--running); }
.gauge.full { --fill: var(--waitingToRun); }
.what { width: 130px; }
.track { flex: 1; height: 6px; border-radius: 3px; background: linear-gradient(90deg, var(--fill) var(--used), var(--line) var(--used)); }
.amount { min-width: 64px; text-align: right; font-variant-numeric: tabular-nums; }
@media (max-width: 900px) {
  body { height: auto; gap: 12px; grid-template: none / minmax(0, 1fr); }
  #scroller { flex: none; height: 50vh; }
  #explanation { flex-basis: auto; }
  main > :first-child, aside > :first-child { flex: none; }
  .site, .key { display: none; }
}
`;
