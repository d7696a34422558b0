import { cardsPart } from '../page/cards.js';
import { explanationPart } from '../page/explanation.js';
import { runPage } from '../page/main.js';
import { timelinePart } from '../page/timeline.js';
import { treePart } from '../page/tree.js';
import { scriptOf, type Page } from './document.js';
import { STYLE } from './style.js';

const BODY = `
<header>
  <h1>taskloom inspector</h1>
  <span id="summary"></span>
  <span id="lost" role="alert" hidden>The program does not answer. This is the last view.</span>
  <label><input id="live" type="checkbox" checked> Live</label>
</header>
<main>
  <section>
    <header>
      <h2>Tasks</h2>
      <input id="filter" type="search" maxlength="200" aria-label="Filter" placeholder="Filter by name, status or site">
    </header>
    <div id="scroller"><div id="rows"></div><p id="no-rows" hidden>No tasks to show.</p></div>
  </section>
  <section>
    <header>
      <h2>Timeline</h2>
      <span id="timeline-note"></span>
      <span class="key active">running</span><span class="key good">succeeded</span>
      <span class="key bad">faulted</span><span class="key idle">canceled</span>
      <select id="span" aria-label="Time span">
        <option value="1000">1 s</option><option value="10000" selected>10 s</option>
        <option value="60000">1 min</option><option value="600000">10 min</option>
      </select>
    </header>
    <canvas id="timeline" role="img" aria-label="When each body ran"></canvas>
  </section>
</main>
<aside>
  <section><header><h2>Explanation</h2></header><div id="explanation"></div></section>
  <section><header><h2>Schedulers</h2></header><div id="schedulers" class="cards"></div></section>
  <section><header><h2>Supervisors</h2></header><div id="supervisors" class="cards"></div></section>
</aside>`;

export function inspectorPage(): Page {
  const script = scriptOf(runPage, [treePart, timelinePart, explanationPart, cardsPart]);
  return { title: 'taskloom inspector', style: STYLE, body: BODY, script };
}
