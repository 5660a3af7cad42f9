// Keeps the page in step with the daemon, the filter and the address bar.

import { fetchDetail, fetchOverview } from "./api.js";
import { detail } from "./detail.js";
import { byId, html, update } from "./dom.js";
import { badge, rank, skippedRows, streamRow, verdict } from "./list.js";
import { clock, counted, whole } from "./words.js";

/** @import { Detail, Overview } from "./api.js" */

const REFRESH_MS = 2000;
/** With many streams a refresh is slow, and the page waits this many times as long as it took. */
const REST_FACTOR = 20;
const LONGEST_REST_MS = 30_000;
const ROWS_AT_A_TIME = 100;

const filter = /** @type {HTMLInputElement} */ (byId("filter"));
/** @type {Overview | null} */
let overview = null;
/** @type {Detail | null} */
let shown = null;
let reachable = true;
let rowLimit = ROWS_AT_A_TIME;

const filterWords = () => filter.value.toLowerCase().split(/\s+/).filter(Boolean);
const chosenName = () => new URLSearchParams(location.hash.slice(1)).get("stream");

/** Until the reader chooses a stream, the most pressing one is shown. */
function wantedName() {
  return chosenName() ?? (overview && rank(overview, filterWords())[0]?.stream) ?? null;
}

function renderHeader() {
  const since = overview ? ` since ${clock(overview.time)}` : "";
  const offline = [badge("alarm", `No answer from deltamon${since}`)];
  update(byId("verdict"), reachable && overview ? verdict(overview) : offline);
  document.body.classList.toggle("stale", !reachable);
  if (!overview) return;
  const shifting = overview.streams.filter((stream) => stream.active).length;
  document.title = `${shifting > 0 ? `(${shifting}) ` : ""}deltamon on ${overview.host}`;
  update(byId("host"), [overview.host]);
  update(byId("version"), [`deltamon ${overview.version}`]);
}

/** @param {Overview} overview */
function renderLists(overview) {
  const words = filterWords();
  const streams = rank(overview, words);
  const rows = streams
    .slice(0, rowLimit)
    .map((stream) => streamRow(stream, overview.time, stream.stream === shown?.stream));
  const nothing = words.length > 0 ? "No stream matches." : "No logs have been found yet.";
  update(byId("streams"), rows.length > 0 ? rows : [html("li", { class: "empty" }, nothing)]);
  const total = counted(overview.streams.length, "stream");
  update(byId("count"), [words.length > 0 ? `${whole(streams.length)} of ${total}` : total]);
  byId("more").hidden = streams.length <= rowLimit;

  const { skipped, skipped_total: count } = overview;
  const listed = count > skipped.length ? `, of which ${whole(skipped.length)} are listed` : "";
  byId("skipped").hidden = count === 0;
  update(byId("skipped-summary"), [`${whole(count)} skipped${listed}`]);
  update(byId("skipped-list"), skippedRows(skipped, words));
}

function render() {
  document.body.classList.toggle("chosen", chosenName() !== null);
  if (overview || !reachable) renderHeader();
  if (!overview) return;
  renderLists(overview);
  const pane = byId("detail");
  const width = pane.clientWidth - 2 * parseFloat(getComputedStyle(pane).paddingLeft);
  if (shown && width > 0) return update(pane, detail(shown, overview.time, width));
  const gone = [`There is no stream ${chosenName()}. `, html("a", { href: "#" }, "See all streams")];
  update(pane, [html("p", { class: "empty" }, ...(chosenName() ? gone : ["Nothing to show yet."]))]);
}

/** @param {"all" | "detail"} scope */
async function load(scope) {
  try {
    if (scope === "all") overview = await fetchOverview();
    const name = wantedName();
    const fetched = name === null ? null : await fetchDetail(name);
    // The reader may have moved on meanwhile.
    if (name === wantedName()) shown = fetched;
    reachable = true;
  } catch {
    reachable = false;
  }
  render();
}

async function keepFresh() {
  const started = performance.now();
  try {
    if (!document.hidden || !overview) await load("all");
  } finally {
    const rest = Math.min(LONGEST_REST_MS, REST_FACTOR * (performance.now() - started));
    setTimeout(keepFresh, Math.max(REFRESH_MS, rest));
  }
}

filter.addEventListener("input", () => {
  rowLimit = ROWS_AT_A_TIME;
  render();
  if (wantedName() !== shown?.stream) load("detail");
});
byId("more").addEventListener("click", () => {
  rowLimit += ROWS_AT_A_TIME;
  render();
});
addEventListener("hashchange", async () => {
  await load("detail");
  scrollTo(0, 0);
});
addEventListener("resize", render);
keepFresh();
