// Charts, as SVG.

import { svg } from "./dom.js";
import { clock, compact, dayAndClock, percent, precise, whole } from "./words.js";

/**
 * @import { Detail, Point, Stream } from "./api.js"
 * @import { Child } from "./dom.js"
 * @typedef {[x: number, y: number]} Spot
 * @typedef {{ticks: number[], share: (value: number) => number}} Scale `share` runs from 0 to 1
 */

const MARGIN = { top: 22, right: 10, bottom: 22, left: 48 };
const HALF_A_DAY_MS = 43_200_000;

/** @param {Spot[]} spots */
const path = (spots) => spots.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

/** @type {(spot: Spot, kind: string) => Element} */
const dot = ([cx, cy], kind) => svg("circle", { class: kind, cx, cy, r: 3 });

/** @type {(highest: number) => Scale} */
function linearScale(highest) {
  const rough = (highest || 1) / 4;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * ([1, 2, 2.5, 5].find((factor) => factor * magnitude >= rough) ?? 10);
  const steps = Math.max(1, Math.ceil(highest / step));
  const ticks = Array.from({ length: steps + 1 }, (_, index) => index * step);
  return { ticks, share: (value) => value / (step * steps) };
}

/**
 * For δ per byte, which a flood can divide by ten and encoded data multiply by ten. It spans at
 * least a factor of three, so that a steady stream looks steady.
 * @type {(values: number[]) => Scale}
 */
function logScale(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const [least, most] = logs.length > 0 ? [Math.min(...logs), Math.max(...logs)] : [0, 0];
  const span = Math.max(0.5, (most - least) * 1.15);
  const share = (/** @type {number} */ value) =>
    Math.max(0, 0.5 + (Math.log10(value) - (least + most) / 2) / span);
  const factors = span > 2.5 ? [1] : span > 1 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const ticks = [-5, -4, -3, -2, -1, 0].flatMap((power) => factors.map((it) => it * 10 ** power));
  return { ticks: ticks.filter((tick) => share(tick) > 0 && share(tick) <= 1), share };
}

/** The frame that the large charts share. Across it, positions run from 0 to 1. */
class Plot {
  /**
   * @param {number} width
   * @param {number} height
   * @param {Scale} scale
   */
  constructor(width, height, scale) {
    this.width = width;
    this.height = height;
    this.scale = scale;
    this.floor = height - MARGIN.bottom;
  }

  /** @param {number} position */
  x(position) {
    return MARGIN.left + position * (this.width - MARGIN.left - MARGIN.right);
  }

  /** @type {(position: number, value: number) => Spot} */
  spot = (position, value) => [
    this.x(position),
    this.floor - this.scale.share(value) * (this.floor - MARGIN.top),
  ];

  /** @type {(from: number, to: number, kind: string) => Element} */
  column = (from, to, kind) => {
    const [x, end] = [this.x(Math.max(from, 0)), this.x(Math.min(to, 1))];
    const height = this.floor - MARGIN.top;
    return svg("rect", { class: kind, x, y: MARGIN.top, width: Math.max(end - x, 1), height });
  };

  /** @type {(position: number, text: string) => Element} */
  tick = (position, text) => {
    const anchor = position < 0.02 ? "start" : position > 0.98 ? "end" : "middle";
    return svg("text", { x: this.x(position), y: this.height - 5, "text-anchor": anchor }, text);
  };

  /**
   * Strips that each show a readout while the pointer is over them.
   * @param {{position: number, value: number, text: string}[]} points
   */
  probes(points) {
    return points.map(({ position, value, text }, index) => {
      const from = (position + (points[index - 1]?.position ?? position)) / 2;
      const to = (position + (points[index + 1]?.position ?? position)) / 2;
      const readout = svg("text", { x: this.x(1), y: 12, "text-anchor": "end" }, text);
      const marker = dot(this.spot(position, value), "point");
      return svg("g", { class: "probe" }, this.column(from, to, ""), marker, readout);
    });
  }

  /**
   * @param {string} label for those who can't see it
   * @param {(value: number) => string} format
   * @param {Child[]} marks
   */
  draw(label, format, marks) {
    const grid = this.scale.ticks.map((value) => {
      const [x, y] = this.spot(0, value);
      const text = svg("text", { x: x - 7, y: y + 4, "text-anchor": "end" }, format(value));
      return svg("g", {}, svg("line", { class: "grid", x1: x, x2: this.x(1), y1: y, y2: y }), text);
    });
    const viewBox = `0 0 ${this.width} ${this.height}`;
    return svg("svg", { class: "chart", viewBox, role: "img", "aria-label": label }, ...grid, ...marks);
  }
}

/**
 * Windows hold equal bytes, not equal times, so they are spaced evenly and only labelled by time.
 * @param {Plot} plot
 * @param {Point[]} history at least two
 * @param {(point: Point) => number} value
 * @param {(point: Point) => string} describe
 */
function timeline(plot, history, value, describe) {
  const last = history.length - 1;
  const ends = [history[0], history[last]].map((point) => Date.parse(point.time));
  const when = ends[1] - ends[0] > HALF_A_DAY_MS ? dayAndClock : clock;
  const gaps = Math.min(last, Math.max(1, Math.floor(plot.width / 170)));
  const labels = Array.from({ length: gaps + 1 }, (_, gap) => Math.round((gap * last) / gaps))
    .map((index) => ({ position: index / last, text: when(history[index].time) }))
    .filter((label, index, all) => label.text !== all[index + 1]?.text);
  const points = history.map((point, index) => ({
    position: index / last,
    value: value(point),
    text: `${when(point.time)} · ${describe(point)}`,
  }));
  const spots = points.map((point) => plot.spot(point.position, point.value));
  return [
    ...history.map(
      (point, index) =>
        point.score >= 1 && plot.column((index - 0.5) / last, (index + 0.5) / last, "unusual"),
    ),
    ...labels.map(({ position, text }) => plot.tick(position, text)),
    svg("polyline", { class: "line", points: path(spots) }),
    dot(spots[last], "point"),
    ...plot.probes(points),
  ];
}

/** @type {(history: Point[], width: number) => Element} */
export function historyChart(history, width) {
  const plot = new Plot(width, 200, logScale(history.flatMap((it) => [it.delta_ratio, it.low, it.high])));
  /** @param {"low" | "high"} side */
  const edge = (side) =>
    history.flatMap((point, index) =>
      point.high > 0 ? [plot.spot(index / (history.length - 1), point[side])] : [],
    );
  return plot.draw("δ per byte of recent windows, against the usual band", precise, [
    svg("polygon", { class: "band", points: path([...edge("high"), ...edge("low").reverse()]) }),
    ...timeline(
      plot,
      history,
      (point) => point.delta_ratio,
      (point) => `${precise(point.delta_ratio)} per byte · score ${point.score.toFixed(1)}`,
    ),
  ]);
}

/** @type {(history: Point[], width: number) => Element} */
export function noveltyChart(history, width) {
  const plot = new Plot(width, 150, linearScale(1));
  const marks = timeline(
    plot,
    history,
    (point) => point.novelty,
    (point) => `${percent(point.novelty)} new`,
  );
  return plot.draw("Novelty of recent windows", percent, marks);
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
  const [width, height, inset] = [112, 32, 4];
  const attributes = { class: "spark", viewBox: `0 0 ${width} ${height}`, "aria-hidden": "true" };
  if (recent.length < 2) return svg("svg", attributes);
  const { share } = logScale(usual ? [...recent, usual.low, usual.high] : recent);
  const y = (/** @type {number} */ value) => height - 2 - share(value) * (height - 4);
  /** @type {Spot[]} */
  const spots = recent.map((value, index) => [(index / (recent.length - 1)) * (width - inset), y(value)]);
  return svg(
    "svg",
    attributes,
    usual &&
      svg("rect", { class: "band", y: y(usual.high), width, height: y(usual.low) - y(usual.high) }),
    svg("polyline", { class: "line", points: path(spots) }),
    dot(spots[spots.length - 1], "point"),
  );
}
