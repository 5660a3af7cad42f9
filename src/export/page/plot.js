// The frame that charts share: grid, axes and readouts, as SVG.

import { svg } from "./dom.js";
import { timeScale } from "./scales.js";

/**
 * @import { Child } from "./dom.js"
 * @import { Scale } from "./scales.js"
 * @typedef {[x: number, y: number]} Spot
 */

const MARGIN = { top: 20, right: 8, bottom: 22, left: 42 };
const TIME_LABEL_ROOM = 64;

/** @param {Spot[]} spots */
export const path = (spots) => spots.map(([x, y]) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ");

/** @type {(spot: Spot, kind: string) => Element} */
export const dot = ([cx, cy], kind) => svg("circle", { class: kind, cx, cy, r: 3 });

/** Across it, positions run from 0 to 1. */
export class Plot {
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
    return svg("rect", { class: kind, x, y: MARGIN.top, width: Math.max(end - x, 2), height });
  };

  /** @type {(position: number, text: string) => Element} */
  tick = (position, text) =>
    svg("text", { x: this.x(position), y: this.height - 5, "text-anchor": "middle" }, text);

  /**
   * Puts the times from `from` to `to` across it.
   * @param {number} from
   * @param {number} to
   */
  timeAxis(from, to) {
    const parts = Math.max(2, Math.floor((this.x(1) - this.x(0)) / TIME_LABEL_ROOM));
    const { ticks, share, label } = timeScale(from, to, parts);
    const mark = (/** @type {number} */ time) => {
      const x = this.x(share(time));
      const notch = svg("line", { class: "notch", x1: x, x2: x, y1: this.floor, y2: this.floor + 4 });
      return svg("g", { class: "time" }, notch, this.tick(share(time), label(time)));
    };
    return { share, marks: ticks.map(mark) };
  }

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
