// One stream in full.

import { historyChart, noveltyChart, profileChart } from "./charts.js";
import { html } from "./dom.js";
import { badge, streamName } from "./list.js";
import * as words from "./words.js";

/**
 * @import { Detail, Shift } from "./api.js"
 * @import { Child } from "./dom.js"
 */

/** As in the style sheet. */
const GAP = 24;
const NARROWEST_PAIR = 600;

/**
 * @param {Detail} stream
 * @param {string} now
 * @param {number} width in pixels, for the charts
 * @returns {Child[]}
 */
export function detail(stream, now, width) {
  const item = (/** @type {Shift} */ shift) => shiftItem(shift, now);
  // Of several that are going on, the one that notified comes first.
  const present = stream.shifts
    .filter((shift) => shift.ended === null)
    .sort((a, b) => Number(b.severity !== null) - Number(a.severity !== null))
    .map(item);
  const earlier = stream.shifts.filter((shift) => shift.ended !== null).map(item);
  return [
    heading(stream, now),
    html("ul", { class: "shifts" }, ...present),
    figures(stream),
    ...charts(stream, width),
    earlier.length > 0 && html("h3", {}, "Earlier shifts"),
    html("ul", { class: "shifts" }, ...earlier),
  ];
}

/** @type {(stream: Detail, now: string) => Element} */
function heading(stream, now) {
  const { tone, text } = words.condition(stream, now);
  const facts = [
    stream.format,
    `${words.size(stream.bytes)} measured`,
    words.counted(stream.shifts_total, "shift"),
    stream.lag_bytes > 0 && `${words.size(stream.lag_bytes)} waiting`,
    stream.last_data && `last data ${words.duration(stream.last_data, now)} ago`,
    ...Object.entries(stream.labels).map(([name, value]) => `${name}=${value}`),
  ];
  const sketch = `api/v1/sketch?${new URLSearchParams({ stream: stream.stream })}`;
  return html(
    "div",
    { class: "heading" },
    html("a", { class: "back", href: "#" }, "← All streams"),
    html("h2", {}, streamName(stream.stream)),
    badge(tone, text),
    html(
      "p",
      { class: "muted" },
      `${facts.filter(Boolean).join(" · ")} · `,
      html("a", { href: sketch }, "save its sketch"),
    ),
  );
}

/** @param {Detail} stream */
function figures({ window, usual, score, delta, delta_upper_bound: bound, best_k, plateau }) {
  const { precise, whole } = words;
  const [shortest, longest] = plateau;
  const entries = [
    ["Score", score.toFixed(1), "a shift begins above 1"],
    [
      "δ per byte",
      window ? precise(window.delta_ratio) : "–",
      usual ? `usually ${precise(usual.low)}–${precise(usual.high)}` : "still learning its usual",
    ],
    ["Running δ", whole(delta), `at most ${whole(bound)}`],
    ["Best k", whole(best_k), shortest < longest ? `flat from ${shortest} to ${longest}` : "a sharp peak"],
  ];
  const tiles = entries.map(([name, value, note]) =>
    html("div", {}, html("dt", {}, name), html("dd", {}, value), html("dd", { class: "muted" }, note)),
  );
  return html("dl", { class: "figures" }, ...tiles);
}

/** @type {(stream: Detail, width: number) => Element[]} */
function charts(stream, width) {
  const { history } = stream;
  const paired = width >= NARROWEST_PAIR;
  const part = paired ? (width - GAP) / 2 : width;
  /** @type {(title: string, note: string, chart: Element | false) => Element} */
  const figure = (title, note, chart) =>
    html(
      "figure",
      {},
      html("figcaption", {}, html("h3", {}, title), html("span", { class: "muted" }, note)),
      chart || html("p", { class: "empty" }, "Too little has been written to chart."),
    );
  return [
    figure(
      "δ per byte, window by window",
      "The grey band is usual. Below it the log is more repetitive; above it, less.",
      history.length > 1 && historyChart(history, width),
    ),
    html(
      "div",
      { class: paired && "pair" },
      figure("Novelty", "Text not seen lately.", history.length > 1 && noveltyChart(history, part)),
      figure(
        "Substrings by length",
        "dₖ/k, whose peak is δ.",
        stream.profile.length > 1 && profileChart(stream, part),
      ),
    ),
  ];
}

/**
 * The stand-ins that masking leaves, such as `<n>`, are dimmed so that the words stand out.
 * @param {string} line
 */
function example(line) {
  const parts = line.split(/(<[a-z]+>)/);
  return html("samp", {}, ...parts.map((part, index) => (index % 2 ? html("var", {}, part) : part)));
}

/** @type {(shift: Shift, now: string) => Element} */
function shiftItem(shift, now) {
  const [headline] = shift.summary.split(/[:;]/);
  const lasted = words.duration(shift.began, shift.ended ?? now);
  const facts = [
    words.moment(shift.began),
    shift.pod && `pod ${shift.pod}`,
    shift.line === null ? `byte ${words.whole(shift.offset)}` : `line ${words.whole(shift.line)}`,
    shift.end_reason ? `${shift.end_reason} after ${lasted}` : `for ${lasted} so far`,
    `peak score ${shift.score.toFixed(1)}`,
    shift.recurring && "recurring",
    shift.muted ? "muted" : shift.severity ? "notified" : "did not notify",
  ];
  return html(
    "li",
    { class: `${words.shiftTone(shift.severity)} ${shift.ended ? "over" : "present"}` },
    html("p", {}, html("b", {}, headline), shift.summary.slice(headline.length)),
    ...shift.examples.map(example),
    html(
      "p",
      { class: "muted" },
      `${facts.filter(Boolean).join(" · ")} · `,
      html("code", { title: "Its fingerprint: list it under mute in the config" }, shift.fingerprint),
    ),
  );
}
