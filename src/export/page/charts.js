// The charts of streams and incidents.

import { svg } from "./dom.js";
import { Plot, dot, path } from "./plot.js";
import { linearScale, logScale } from "./scales.js";
import { compact, counted, moment, percent, precise, shiftTone, whole } from "./words.js";

/**
 * @import { Detail, Pace, Point, Shift, Stream } from "./api.js"
 * @import { Spot } from "./plot.js"
 * @typedef {Point & {at: number}} Placed `at` is its time in milliseconds
 * @typedef {{from: number, to: number, points: Placed[], shifts: Shift[]}} Period points oldest first
 */

/** Nothing is known of the time between two points, so a long one is drawn as a dotted line. */
const LONGEST_SOLID_SHARE = 0.1;
/** So that a short burst is a narrow bar, and not a wall. */
const FEWEST_BARS = 16;

/**
 * @param {Plot} plot
 * @param {Period} period
 * @param {(point: Point) => number} value
 * @param {(point: Point) => string} describe
 */
function timeline(plot, { from, to, points, shifts }, value, describe) {
  const { share, marks } = plot.timeAxis(from, to);
  const shades = shifts.map((shift) => {
    const [start, end] = [share(Date.parse(shift.began)), shift.ended ? share(Date.parse(shift.ended)) : 1];
    return start <= 1 && end >= 0 && plot.column(start, end, `shade ${shiftTone(shift)}`);
  });
  const probes = points.map((point) => ({
    position: share(point.at),
    value: value(point),
    text: `${moment(point.time)} · ${describe(point)}`,
  }));
  const spots = probes.map((probe) => plot.spot(probe.position, probe.value));
  const stroke = spots.map((spot, index) => {
    const isJoined = index > 0 && probes[index].position - probes[index - 1].position <= LONGEST_SOLID_SHARE;
    return `${isJoined ? "L" : "M"}${path([spot])}h0`;
  });
  return [
    ...shades,
    ...marks,
    svg("polyline", { class: "gaps", points: path(spots) }),
    svg("path", { class: "line", d: stroke.join("") }),
    ...spots.slice(-1).map((spot) => dot(spot, "point")),
    ...plot.probes(probes),
  ];
}

/** @type {(period: Period, width: number) => Element} */
export function historyChart(period, width) {
  const { from, to, points } = period;
  const plot = new Plot(width, 210, logScale(points.flatMap((it) => [it.delta_ratio, it.low, it.high])));
  // Until the usual is learnt, a point's band has no width.
  const banded = points.filter((point) => point.high > point.low);
  /** @param {"low" | "high"} side */
  const edge = (side) => banded.map((it) => plot.spot((it.at - from) / (to - from), it[side]));
  return plot.draw("δ per byte over time, against the usual band", precise, [
    svg("polygon", { class: "band", points: path([...edge("high"), ...edge("low").reverse()]) }),
    ...timeline(
      plot,
      period,
      (point) => point.delta_ratio,
      (point) => `${precise(point.delta_ratio)} · score ${point.score.toFixed(1)}`,
    ),
  ]);
}

/** @type {(period: Period, width: number) => Element} */
export function noveltyChart(period, width) {
  const plot = new Plot(width, 150, linearScale(1, 2));
  const marks = timeline(
    plot,
    period,
    (point) => point.novelty,
    (point) => `${percent(point.novelty)} new`,
  );
  return plot.draw("Novelty over time", percent, marks);
}

/**
 * @param {Pace} pace
 * @param {number | null} now if the loop goes on, so that a silence shows
 * @param {number} width
 */
export function paceChart({ began, step_seconds: seconds, counts }, now, width) {
  const [from, step] = [Date.parse(began), seconds * 1000];
  const silent = now === null ? 0 : Math.min((now - from) / step, 2 * counts.length);
  const bars = Math.max(counts.length, silent, FEWEST_BARS);
  const plot = new Plot(width, 104, linearScale(Math.max(2, ...counts), 2));
  const outline = counts.map((count, index) => {
    const [[left, top], right] = [plot.spot(index / bars, count), plot.x((index + 0.85) / bars)];
    // A few lines among thousands must still show.
    const height = Math.max(1, plot.floor - top);
    return count === 0 ? "" : `M${path([[left, plot.floor]])}v${-height.toFixed(1)}H${right.toFixed(1)}V${plot.floor}z`;
  });
  const probes = counts.map((count, index) => ({
    position: (index + 0.5) / bars,
    value: count,
    text: `${moment(from + index * step)} · ${counted(count, "line")}`,
  }));
  return plot.draw("The loop's lines over time", compact, [
    ...plot.timeAxis(from, from + bars * step).marks,
    svg("path", { class: "bars", d: outline.join("") }),
    ...plot.probes(probes),
  ]);
}

/** @type {(stream: Detail, width: number) => Element} */
export function profileChart({ profile, plateau, best_k: best, delta }, width) {
  const plot = new Plot(width, 150, linearScale(Math.max(delta, ...profile.map((it) => it.ratio))));
  const [shortest, longest] = [profile[0].k, profile[profile.length - 1].k];
  const across = (/** @type {number} */ k) => Math.log(k / shortest) / Math.log(longest / shortest);
  const points = profile.map(({ k, ratio }) => ({
    position: across(k),
    value: ratio,
    text: `k = ${whole(k)} · ${whole(ratio)}`,
  }));
  const decades = Array.from({ length: Math.floor(Math.log10(longest)) + 1 }, (_, n) => 10 ** n);
  const [x, y] = plot.spot(across(best), delta);
  const spots = points.map((point) => plot.spot(point.position, point.value));
  return plot.draw(`Distinct substrings over their length; highest at k = ${best}`, compact, [
    plot.column(across(plateau[0]), across(plateau[1]), "band"),
    ...decades.filter((k) => k >= shortest).map((k) => plot.tick(across(k), compact(k))),
    svg("polyline", { class: "line", points: path(spots) }),
    dot([x, y], "point"),
    svg("text", { class: "best", x, y: y - 9, "text-anchor": "middle" }, `k = ${whole(best)}`),
    ...plot.probes(points),
  ]);
}

/** @param {Stream} stream */
export function sparkline({ recent, usual }) {
  const [width, height, inset] = [88, 28, 4];
  const attributes = { class: "spark", viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" };
  // While a log is short its δ per byte only falls, which would look like a trend.
  if (recent.length < 2 || !usual) return svg("svg", attributes);
  const { share } = logScale([...recent, usual.low, usual.high]);
  const y = (/** @type {number} */ value) => height - 2 - share(value) * (height - 4);
  /** @type {Spot[]} */
  const spots = recent.map((value, index) => [(index / (recent.length - 1)) * (width - inset), y(value)]);
  return svg(
    "svg",
    attributes,
    svg("rect", { class: "band", y: y(usual.high), width, height: y(usual.low) - y(usual.high) }),
    svg("polyline", { class: "line", points: path(spots) }),
    dot(spots[spots.length - 1], "point"),
  );
}
