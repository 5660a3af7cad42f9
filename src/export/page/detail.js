// One stream in full.

import { historyChart, noveltyChart, profileChart } from "./charts.js";
import { html } from "./dom.js";
import { incidentList, moreIncidents } from "./incident.js";
import { badge, streamName } from "./list.js";
import * as words from "./words.js";

/**
 * @import { Detail, View } from "./api.js"
 * @import { Period } from "./charts.js"
 * @import { Child } from "./dom.js"
 */

/** As in the style sheet. */
const [GAP, CARD_INSET] = [24, 17];
const NARROWEST_PAIR = 600;
/** In seconds. */
const RANGES = [120, 900, 7200, 86_400, 604_800];
const FEWEST_POINTS = 4;
const SHORTEST_PERIOD_MS = 10_000;

/**
 * @param {Detail} stream
 * @param {View} view
 * @param {number} width in pixels
 * @param {number | null} range the seconds that the reader chose to chart, if any
 * @returns {Child[]}
 */
export function detail(stream, { time: now, incidents }, width, range) {
  const present = incidents.items.filter((shift) => shift.ended === null);
  const earlier = incidents.items.filter((shift) => shift.ended !== null);
  const list = { now, width, namesStreams: false };
  return [
    heading(stream, now),
    incidentList("Going on", present, list),
    html("section", { class: "card measures" }, figures(stream), ...charts(stream, now, width - 2 * CARD_INSET, range)),
    incidentList("Earlier", earlier, list),
    moreIncidents(incidents),
  ];
}

/** @type {(stream: Detail, now: string) => Element} */
function heading(stream, now) {
  const condition = words.condition(stream);
  const { last_data: last } = stream;
  const facts = [
    last ? `Last data ${words.ago(last, now)}, ${words.moment(last)}` : "No data yet",
    stream.format,
    `${words.size(stream.bytes)} measured`,
    stream.lag_bytes > 0 && `${words.size(stream.lag_bytes)} waiting`,
    ...Object.entries(stream.labels).map(([name, value]) => `${name}=${value}`),
  ];
  const sketch = `api/v1/sketch?${new URLSearchParams({ stream: stream.stream })}`;
  return html(
    "div",
    { class: "heading" },
    html("p", {}, html("a", { class: "back", href: "#" }, "← All incidents")),
    html("h2", {}, streamName(stream.stream)),
    condition && badge(condition.tone, condition.text),
    html(
      "p",
      { class: "muted" },
      `${facts.filter(Boolean).join(" · ")} · `,
      html("a", { href: sketch }, "save its sketch"),
    ),
  );
}

/** @param {Detail} stream */
function figures(stream) {
  const { window, usual, score, delta, delta_upper_bound: bound, best_k, plateau } = stream;
  const learnt = words.percent(Math.floor(stream.learning_progress * 100) / 100);
  const { precise, whole } = words;
  const [shortest, longest] = plateau;
  const entries = [
    ["Score", score.toFixed(1), "a shift begins above 1"],
    [
      "δ per byte",
      window ? precise(window.delta_ratio) : "–",
      usual ? `usually ${precise(usual.low)}–${precise(usual.high)}` : `learning its usual, ${learnt}`,
    ],
    ["Running δ", whole(delta), `at most ${whole(bound)}`],
    ["Best k", whole(best_k), shortest < longest ? `flat from ${shortest} to ${longest}` : "a sharp peak"],
  ];
  const tiles = entries.map(([name, value, note]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value), html("dd", { class: "muted" }, note)),
  );
  return html("dl", { class: "figures" }, ...tiles);
}

/**
 * Times are in whole seconds, so the points of one second are spread over it. They are sorted, since
 * a log's times may step back.
 * @param {Detail["history"]} history
 */
function place(history) {
  const placed = history.map((point) => {
    const alike = history.filter((other) => other.time === point.time);
    return { ...point, at: Date.parse(point.time) + (1000 * alike.indexOf(point)) / alike.length };
  });
  return placed.sort((a, b) => a.at - b.at);
}

/**
 * The ranges that can be charted, in seconds, and the period of the chosen one.
 * @param {Detail} stream with some history
 * @param {number} now
 * @param {number | null} wanted
 */
function chooseRange({ history, shifts }, now, wanted) {
  const points = place(history);
  const [first, last] = [points[0].at, points[points.length - 1].at];
  // The charts of a log that has long been silent end with its data.
  const to = now - last < (last - first) / 4 ? Math.max(now, last) : last;
  const within = (/** @type {number} */ seconds) => points.filter((it) => it.at >= to - seconds * 1000);
  const ranges = [...RANGES.filter((it) => to - it * 1000 > first && within(it).length >= FEWEST_POINTS), Infinity];
  // What goes on would be a sliver among two weeks, so the charts close in on it.
  const starts = shifts.filter((shift) => shift.ended === null).map((shift) => Date.parse(shift.began));
  const least = wanted ?? (starts.length > 0 ? (2 * (to - Math.min(...starts))) / 1000 : Infinity);
  const range = ranges.find((it) => it >= least) ?? Infinity;
  const from = Math.min(Math.max(first, to - range * 1000), to - SHORTEST_PERIOD_MS);
  /** @type {Period} */
  const period = { from, to, points: within(range), shifts };
  return { ranges, range, period };
}

/** @type {(ranges: number[], chosen: number) => Child} */
function rangeButtons(ranges, chosen) {
  const button = (/** @type {number} */ range) =>
    html(
      "button",
      { type: "button", "data-action": "range", value: range, "aria-pressed": String(range === chosen) },
      range === Infinity ? "All" : words.length(range),
    );
  const attributes = { class: "ranges", role: "group", "aria-label": "Time range" };
  return ranges.length > 1 && html("span", attributes, ...ranges.map(button));
}

/** @type {(title: string, note: string, chart: Element, control?: Child) => Element} */
function figure(title, note, chart, control = null) {
  const caption = [html("h3", {}, title), html("span", { class: "muted" }, note), control];
  return html("figure", {}, html("figcaption", {}, ...caption), chart);
}

/** @type {(stream: Detail, now: string, width: number, wanted: number | null) => Element[]} */
function charts(stream, now, width, wanted) {
  if (stream.history.length < 2) return [html("p", { class: "empty" }, "Too little has been written to chart.")];
  const { ranges, range, period } = chooseRange(stream, Date.parse(now), wanted);
  const paired = width >= NARROWEST_PAIR;
  const part = paired ? (width - GAP) / 2 : width;
  return [
    figure(
      "δ per byte",
      `${words.moment(period.from)} – ${words.moment(period.to)}`,
      historyChart(period, width),
      rangeButtons(ranges, range),
    ),
    html(
      "p",
      { class: "muted" },
      "δ is how much of a log is not repetition. Loops push it below the usual grey band, and " +
        "encoded data above. Shifts are shaded.",
    ),
    html(
      "div",
      { class: paired && "pair" },
      figure("Novelty", "Text not seen lately", noveltyChart(period, part)),
      stream.profile.length > 1 && figure("Substrings by length", "dₖ/k, whose peak is δ", profileChart(stream, part)),
    ),
  ];
}
