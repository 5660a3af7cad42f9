// Keeps the page in step with the daemon, the reader's choices and the address bar.

import { fetchView } from "./api.js";
import { copyText } from "./copy.js";
import { detail } from "./detail.js";
import { byId, html, update } from "./dom.js";
import { home } from "./home.js";
import { badge, skippedRow, streamRow, verdict } from "./list.js";
import { axisSecond, counted, whole, zone } from "./words.js";

/** @import { Query, View } from "./api.js" */

const REFRESH_MS = 2000;
/** After a slow refresh, the page waits this many times as long as it took. */
const REST_FACTOR = 20;
const LONGEST_REST_MS = 30_000;
const TYPING_PAUSE_MS = 120;
const COPIED_MS = 1500;
const [ROWS_AT_A_TIME, INCIDENTS_AT_A_TIME] = [50, 10];

const filter = /** @type {HTMLInputElement} */ (byId("filter"));
const limits = { rows: ROWS_AT_A_TIME, incidents: INCIDENTS_AT_A_TIME };
/** @type {{query: Query, view: View} | null} */
let shown = null;
let reachable = true;
/** @type {number | null} the seconds that the charts span, once the reader has chosen */
let range = null;
let typing = 0;

/** @returns {Query} */
function currentQuery() {
  const stream = new URLSearchParams(location.hash.slice(1)).get("stream");
  return { filter: filter.value.trim(), ...limits, stream };
}

/** @param {View} view */
function renderFrame(view) {
  const going = view.totals.alerting + view.totals.shifting;
  document.title = `${going > 0 ? `(${going}) ` : ""}deltamon on ${view.host}`;
  update(byId("host"), [view.host]);
  update(byId("version"), [`deltamon ${view.version} · times are in ${zone}`]);
}

/** @type {(view: View, query: Query) => void} */
function renderLists({ streams, totals, time, skipped, skipped_total: count }, query) {
  const rows = streams.items.map((stream) => streamRow(stream, time, stream.stream === query.stream));
  const nothing = html("li", { class: "empty" }, query.filter ? "No stream matches." : "None yet.");
  update(byId("streams"), rows.length > 0 ? rows : [nothing]);
  const total = counted(totals.streams, "stream");
  update(byId("count"), [query.filter ? `${whole(streams.total)} of ${total}` : total]);
  byId("more").hidden = !streams.has_more;

  const listed = count > skipped.length ? `, of which ${whole(skipped.length)} listed` : "";
  byId("skipped").hidden = count === 0;
  update(byId("skipped-summary"), [`${whole(count)} skipped${listed}`]);
  update(byId("skipped-list"), skipped.map(skippedRow));
}

/** @type {(view: View, query: Query) => void} */
function renderMain(view, query) {
  const main = byId("main");
  if (query.stream === null) return update(main, home(view, main.clientWidth, query.filter !== ""));
  if (view.chosen) return update(main, detail(view.chosen, view, main.clientWidth, range));
  const back = html("a", { href: "#" }, "See all incidents");
  update(main, [html("p", { class: "card empty" }, `There is no stream ${query.stream}. `, back)]);
}

function render() {
  const since = shown ? ` since ${axisSecond(shown.view.time)}` : "";
  const offline = [badge("alarm", `No answer from deltamon${since}`)];
  if (shown || !reachable) update(byId("verdict"), reachable && shown ? verdict(shown.view) : offline);
  document.body.classList.toggle("stale", !reachable);
  if (!shown) return;
  document.body.classList.toggle("chosen", shown.query.stream !== null);
  renderFrame(shown.view);
  renderLists(shown.view, shown.query);
  renderMain(shown.view, shown.query);
}

async function load() {
  const query = currentQuery();
  const view = await fetchView(query).catch(() => null);
  // If the reader has moved on meanwhile, another load is under way.
  if (JSON.stringify(query) !== JSON.stringify(currentQuery())) return;
  reachable = view !== null;
  if (view) shown = { query, view };
  render();
}

async function keepFresh() {
  const started = performance.now();
  try {
    if (!document.hidden || !shown) await load();
  } finally {
    const rest = Math.min(LONGEST_REST_MS, REST_FACTOR * (performance.now() - started));
    setTimeout(keepFresh, Math.max(REFRESH_MS, rest));
  }
}

/**
 * By the `data-action` of a button. Buttons have no listeners of their own, since a refresh may
 * replace them.
 * @type {Record<string, (button: HTMLButtonElement) => unknown>}
 */
const ACTIONS = {
  "more-rows": () => {
    limits.rows += ROWS_AT_A_TIME;
    return load();
  },
  "more-incidents": () => {
    limits.incidents += INCIDENTS_AT_A_TIME;
    return load();
  },
  range: (button) => {
    range = Number(button.value);
    render();
  },
  copy: async (button) => {
    const code = button.previousElementSibling;
    if (!code || !(await copyText(code))) return;
    update(button, ["Copied"]);
    button.toggleAttribute("data-held", true);
    setTimeout(() => {
      button.removeAttribute("data-held");
      render();
    }, COPIED_MS);
  },
};

addEventListener("click", ({ target }) => {
  const button = target instanceof Element ? target.closest("button") : null;
  if (button?.dataset.action) ACTIONS[button.dataset.action](button);
});
filter.addEventListener("input", () => {
  Object.assign(limits, { rows: ROWS_AT_A_TIME, incidents: INCIDENTS_AT_A_TIME });
  clearTimeout(typing);
  typing = window.setTimeout(load, TYPING_PAUSE_MS);
});
addEventListener("hashchange", async () => {
  [range, limits.incidents] = [null, INCIDENTS_AT_A_TIME];
  await load();
  scrollTo(0, 0);
});
addEventListener("resize", render);
keepFresh();
