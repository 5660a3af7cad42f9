// What the page opens on: the incidents of all streams.

import { html } from "./dom.js";
import { incidentList, moreIncidents } from "./incident.js";
import { counted } from "./words.js";

/**
 * @import { View } from "./api.js"
 * @import { Child } from "./dom.js"
 */

/** @type {(view: View, width: number, isFiltered: boolean) => Child[]} */
export function home(view, width, isFiltered) {
  const { items } = view.incidents;
  const list = { now: view.time, width, namesStreams: true };
  return [
    notice(view, isFiltered),
    incidentList("Going on", items.filter((incident) => incident.ended === null), list),
    incidentList("Earlier", items.filter((incident) => incident.ended !== null), list),
    moreIncidents(view.incidents),
  ];
}

/** @type {(view: View, isFiltered: boolean) => Child} */
function notice({ totals, incidents }, isFiltered) {
  /** @type {(tone: string, title: string, text: string) => Element} */
  const card = (tone, title, text) =>
    html("section", { class: `card notice ${tone}` }, html("h2", {}, title), html("p", { class: "muted" }, text));
  if (isFiltered) return incidents.total === 0 && html("p", { class: "card empty" }, "No incident matches.");
  if (totals.alerting + totals.shifting > 0) return null;
  const watching = `deltamon is watching ${counted(totals.streams, "stream")} for loops, storms and encoded data.`;
  // Calm must not be claimed for logs that nobody has read.
  const blind = [
    totals.unreadable > 0 && "Some logs cannot be read: see what is skipped.",
    totals.behind > 0 && `Reading is behind in ${counted(totals.behind, "stream")}.`,
  ].filter(Boolean);
  if (totals.streams === 0) {
    return card("idle", "No logs yet", blind.join(" ") || "Streams appear with their first files or messages.");
  }
  if (blind.length > 0) return card("caution", "Quiet, as far as is known", [watching, ...blind].join(" "));
  return card("well", "All quiet", watching);
}
