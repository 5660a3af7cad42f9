// Incidents, each as a card: what happened, its lines, their pace, and how to mute it.

import { paceChart } from "./charts.js";
import { html } from "./dom.js";
import { badge, streamHref, streamName } from "./list.js";
import * as words from "./words.js";

/**
 * @import { Incident, Pace, Part } from "./api.js"
 * @import { Child } from "./dom.js"
 * @typedef {{now: string, width: number, namesStreams: boolean}} Setting
 */

/** As in the style sheet. */
const [CARD_INSET, CHART_WIDTH] = [17, 320];
const NARROWEST_WITH_CHART_BESIDE = 760;

/** @type {Record<string, string>} */
const ENDINGS = {
  recovered: "recovered after",
  quiet: "went quiet after",
  settled: "became the usual after",
  superseded: "gave way to another after",
  unwatched: "no longer watched after",
};

/** @type {(title: string, incidents: Incident[], setting: Setting) => Element} */
export function incidentList(title, incidents, setting) {
  return html(
    "section",
    { hidden: incidents.length === 0 && "" },
    html("h2", { class: "section" }, title),
    html("ul", { class: "incidents" }, ...incidents.map((incident) => card(incident, setting))),
  );
}

/** @type {(incidents: Part<Incident>) => Child} */
export function moreIncidents({ items, total, has_more }) {
  const left = words.whole(total - items.length);
  const button = { class: "more", type: "button", "data-action": "more-incidents" };
  if (has_more) return html("button", button, `More incidents (${left})`);
  return total > items.length && html("p", { class: "empty" }, `Use the filter to find any of ${left} more.`);
}

/** @type {(incident: Incident, setting: Setting) => Element} */
function card(incident, { now, width, namesStreams }) {
  const { summary, pace, ended } = incident;
  const headline = summary.match(/^.*? times|^[^:;]*/)?.[0] ?? "";
  // A number and its "s" stay on one line.
  const rest = summary.slice(headline.length).replace(/ s\b/g, "\u00a0s");
  const isBeside = pace !== null && width >= NARROWEST_WITH_CHART_BESIDE;
  const chartWidth = isBeside ? CHART_WIDTH : width - 2 * CARD_INSET;
  const text = html(
    "div",
    { class: "text" },
    html("p", { class: "summary" }, html("b", {}, headline), rest),
    namesStreams && streamLinks(incident),
    ...incident.examples.map(example),
  );
  return html(
    "li",
    {
      class: `card ${words.shiftTone(incident)} ${ended ? "over" : "present"}`,
      "data-key": `${incident.id} ${incident.stream}`,
    },
    when(incident, now),
    html("div", { class: isBeside ? "body beside" : "body" }, text, pace && paceFigure(pace, ended, now, chartWidth)),
    footer(incident, namesStreams),
  );
}

/** @type {(incident: Incident, now: string) => Element} */
function when(incident, now) {
  const { began, ended, end_reason: reason, severity, muted, recurring } = incident;
  const course = ended && reason ? `${ENDINGS[reason] ?? reason} ${words.duration(began, ended)}` : null;
  return html(
    "p",
    { class: "when" },
    html("time", { datetime: began }, words.moment(began)),
    html("span", { class: "muted" }, [words.ago(began, now), course].filter(Boolean).join(" · ")),
    recurring && badge("idle", "Recurring"),
    muted && badge("idle", "Muted"),
    severity && badge(ended ? "idle" : words.shiftTone(incident), "Notified"),
  );
}

/** @param {Incident} incident */
function streamLinks({ streams, streams_total: total }) {
  const links = streams.map((name) => html("a", { href: streamHref(name) }, streamName(name)));
  const rest = total > streams.length && html("span", { class: "muted" }, `and ${words.whole(total - streams.length)} more`);
  return html("p", { class: "carriers" }, ...links, rest);
}

/**
 * The stand-ins that masking leaves, such as `<n>`, are dimmed so that the words stand out.
 * @param {string} line
 */
function example(line) {
  const parts = line.split(/(<[a-z]+>)/);
  return html("samp", {}, ...parts.map((part, index) => (index % 2 ? html("var", {}, part) : part)));
}

/** @type {(pace: Pace, ended: string | null, now: string, width: number) => Element} */
function paceFigure(pace, ended, now, width) {
  // A loop is over only after a long silence, so the reader should know if that has begun.
  const latest = ended ? "" : `, the latest ${words.ago(pace.latest, now)}`;
  return html(
    "figure",
    { class: "pace" },
    html("figcaption", { class: "muted" }, `Lines ${words.per(pace.step_seconds)}${latest}`),
    paceChart(pace, ended ? null : Date.parse(now), width),
  );
}

/** @type {(incident: Incident, namesStreams: boolean) => Element} */
function footer({ stream, streams_total: streams, pod, line, offset, score, muted, fingerprints }, namesStreams) {
  const place = line === null ? `byte ${words.whole(offset)}` : `line ${words.whole(line)}`;
  const file = namesStreams && streams > 1 ? ` of ${stream.slice(stream.lastIndexOf("/") + 1)}` : "";
  const facts = [`From ${place}${file}`, pod && `pod ${pod}`, `peak score ${score.toFixed(1)}`];
  const title = "List it under detection.mute, or under a rule's mute, and reload deltamon";
  return html(
    "div",
    { class: "foot muted" },
    html("span", {}, facts.filter(Boolean).join(" · ")),
    html(
      "span",
      { class: "fingerprint", title },
      html("span", {}, muted ? "Muted as" : "To mute"),
      html("code", {}, fingerprints.join(", ")),
      html("button", { type: "button", "data-action": "copy" }, "Copy"),
    ),
  );
}
