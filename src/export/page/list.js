// The list of streams, the verdict on them all, and what is skipped.

import { sparkline } from "./charts.js";
import { html } from "./dom.js";
import { ago, condition, counted, whole } from "./words.js";

/** @import { Skipped, Stream, View } from "./api.js" */

/** Reasons for skipping that somebody should mend. The others mean "not a log". */
const FAULTS = new Set(["permission", "missing", "unreadable", "limit"]);

/** @type {(tone: string, text: string) => Element} */
export const badge = (tone, text) => html("span", { class: `badge ${tone}` }, text);

/** @param {string} stream */
export const streamHref = (stream) => `#${new URLSearchParams({ stream })}`;

/** @param {string} name */
export function streamName(name) {
  const cut = name.lastIndexOf("/") + 1;
  const folder = html("span", { class: "folder" }, name.slice(0, cut));
  return html("bdi", { dir: "ltr" }, folder, html("b", {}, name.slice(cut)));
}

/** @type {(stream: Stream, now: string, selected: boolean) => Element} */
export function streamRow(stream, now, selected) {
  const { stream: name, last_data: last } = stream;
  const said = condition(stream);
  const state = said ? html("i", {}, said.text) : last ? `Last data ${ago(last, now)}` : "No data yet";
  const link = html(
    "a",
    { href: streamHref(name), class: said?.tone ?? false, title: name, "aria-current": selected && "true" },
    html("span", { class: "name" }, streamName(name)),
    html("span", { class: "state" }, state),
    sparkline(stream),
  );
  return html("li", { "data-key": name }, link);
}

/** @param {View} view */
export function verdict({ totals: { streams, alerting, shifting, behind, unreadable } }) {
  return [
    alerting > 0 && badge("alarm", `${counted(alerting, "incident")} alerting`),
    shifting > 0 && badge("caution", `${alerting > 0 ? `${whole(shifting)} more` : counted(shifting, "incident")} going on`),
    alerting + shifting === 0 && streams > 0 && badge("well", "No incidents now"),
    behind > 0 && badge("caution", `${whole(behind)} behind`),
    unreadable > 0 && badge("caution", `${whole(unreadable)} not readable`),
  ];
}

/** @param {Skipped} skipped */
export const skippedRow = ({ path, reason, detail }) =>
  html(
    "li",
    {},
    streamName(path),
    badge(FAULTS.has(reason) ? "caution" : "idle", reason),
    html("p", { class: "muted" }, detail),
  );
