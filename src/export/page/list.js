// The list of streams, the verdict on them all, and what is skipped.

import { sparkline } from "./charts.js";
import { html } from "./dom.js";
import { condition, counted, size, whole } from "./words.js";

/** @import { Overview, Skipped, Stream } from "./api.js" */

/** Reasons for skipping that somebody should mend. The others mean "not a log". */
const FAULTS = new Set(["permission", "missing", "unreadable", "limit"]);

/** @type {(tone: string, text: string) => Element} */
export const badge = (tone, text) => html("span", { class: `badge ${tone}` }, text);

/** @param {string} name */
export function streamName(name) {
  const cut = name.lastIndexOf("/") + 1;
  const folder = html("span", { class: "folder" }, name.slice(0, cut));
  return html("bdi", { dir: "ltr" }, folder, html("b", {}, name.slice(cut)));
}

/**
 * The streams that match every word of the filter, most pressing first. Ties keep the daemon's
 * order, by name, so that calm rows stay where they are.
 * @param {Overview} overview
 * @param {string[]} words in lower case
 */
export function rank({ streams, time }, words) {
  return streams
    .map((stream) => ({ stream, ...condition(stream, time) }))
    .filter(({ stream, text }) => {
      const labels = Object.entries(stream.labels).map(([name, value]) => `${name}=${value}`);
      return matches([stream.stream, text, ...labels].join(" "), words);
    })
    .sort((a, b) => a.rank - b.rank || (a.stream.active ? b.stream.score - a.stream.score : 0))
    .map(({ stream }) => stream);
}

/** @type {(text: string, words: string[]) => boolean} */
const matches = (text, words) => words.every((word) => text.toLowerCase().includes(word));

/** @type {(stream: Stream, now: string, selected: boolean) => Element} */
export function streamRow(stream, now, selected) {
  const { text, tone } = condition(stream, now);
  const name = stream.stream;
  const link = html(
    "a",
    {
      href: `#${new URLSearchParams({ stream: name })}`,
      class: tone,
      title: name,
      "aria-current": selected && "true",
    },
    html("span", { class: "name" }, streamName(name)),
    html("span", { class: "state" }, html("i", {}, text), stream.bytes > 0 && ` · ${size(stream.bytes)}`),
    sparkline(stream),
    html("span", { class: "score", title: "Score: a shift begins above 1" }, stream.score.toFixed(1)),
  );
  return html("li", {}, link);
}

/** @param {Overview} overview */
export function verdict({ streams, skipped }) {
  const shifting = streams.filter((stream) => stream.active);
  const alerting = shifting.filter((stream) => stream.severity === "warning").length;
  const mild = shifting.length - alerting;
  const learning = streams.filter((stream) => stream.learning_progress < 1).length;
  const faults = skipped.filter((entry) => FAULTS.has(entry.reason)).length;
  return [
    alerting > 0 && badge("alarm", `${counted(alerting, "stream")} alerting`),
    mild > 0 && badge("caution", `${alerting > 0 ? `${whole(mild)} more` : counted(mild, "stream")} shifting`),
    shifting.length === 0 && streams.length > 0 && badge("well", "No shifts now"),
    faults > 0 && badge("caution", `${whole(faults)} not readable`),
    learning > 0 && badge("idle", `${whole(learning)} guarded, still learning δ`),
  ];
}

/** @type {(skipped: Skipped[], words: string[]) => Element[]} */
export const skippedRows = (skipped, words) =>
  skipped
    .filter(({ path, reason }) => matches(`${path} ${reason}`, words))
    .map(({ path, reason, detail }) =>
      html(
        "li",
        {},
        streamName(path),
        badge(FAULTS.has(reason) ? "caution" : "idle", reason),
        html("p", { class: "muted" }, detail),
      ),
    );
