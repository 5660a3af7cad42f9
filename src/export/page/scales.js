// Where values and times fall along an axis, and which of them to label.

import { axisDay, axisMinute, axisMonth, axisSecond } from "./words.js";

/** @typedef {{ticks: number[], share: (value: number) => number}} Scale `share` runs from 0 to 1 */

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];
const MONTH = 30 * DAY;
const TIME_STEPS = [
  ...[1, 2, 5, 10, 15, 30].flatMap((count) => [count * SECOND, count * MINUTE]),
  ...[1, 2, 3, 6, 12].map((count) => count * HOUR),
  ...[1, 2, 7, 14].map((count) => count * DAY),
].sort((a, b) => a - b);

/**
 * @param {number} highest
 * @param {number} [parts] into how many the ticks cut it, at most
 * @returns {Scale}
 */
export function linearScale(highest, parts = 4) {
  const rough = (highest || 1) / parts;
  const magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * ([1, 2, 3, 4, 5].find((factor) => factor * magnitude >= rough) ?? 10);
  const steps = Math.max(1, Math.ceil(highest / step));
  const ticks = Array.from({ length: steps + 1 }, (_, index) => index * step);
  return { ticks, share: (value) => value / (step * steps) };
}

/**
 * For δ per byte, which a flood can divide by ten and encoded data multiply by ten. It spans at
 * least a factor of three, so that a steady stream looks steady.
 * @type {(values: number[]) => Scale}
 */
export function logScale(values) {
  const logs = values.filter((value) => value > 0).map(Math.log10);
  const [least, most] = logs.length > 0 ? [Math.min(...logs), Math.max(...logs)] : [0, 0];
  const span = Math.max(0.5, (most - least) * 1.15);
  const share = (/** @type {number} */ value) =>
    Math.max(0, 0.5 + (Math.log10(value) - (least + most) / 2) / span);
  const factors = span > 2.5 ? [1] : span > 1 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7];
  const ticks = [-5, -4, -3, -2, -1, 0].flatMap((power) => factors.map((it) => it * 10 ** power));
  return { ticks: ticks.filter((tick) => share(tick) > 0 && share(tick) <= 1), share };
}

/**
 * Ticks fall on round local times.
 * @param {number} from in milliseconds
 * @param {number} to later than `from`
 * @param {number} parts into how many the ticks cut it, at most
 * @returns {Scale & {label: (time: number) => string}}
 */
export function timeScale(from, to, parts) {
  const rough = (to - from) / parts;
  const step = TIME_STEPS.find((it) => it >= rough);
  const months = [1, 2, 3, 6].find((it) => it * MONTH >= rough) ?? 12 * Math.ceil(rough / (12 * MONTH));
  const start = new Date(from);
  const [year, month, day] = [start.getFullYear(), start.getMonth(), start.getDate()];
  const timeOfDay = start.getHours() * HOUR + start.getMinutes() * MINUTE + start.getSeconds() * SECOND;
  // By the calendar, since a day need not have 24 hours.
  const tick = (/** @type {number} */ index) =>
    step
      ? new Date(year, month, day, 0, 0, ((Math.floor(timeOfDay / step) + index) * step) / SECOND)
      : new Date(year, (Math.floor(month / months) + index) * months);
  const ticks = Array.from({ length: parts + 2 }, (_, index) => tick(index).getTime());
  const label = (/** @type {number} */ time) => {
    if (!step) return axisMonth(time);
    if (step < MINUTE) return axisSecond(time);
    const isMidnight = new Date(time).setHours(0, 0, 0, 0) === time;
    return step >= DAY || isMidnight ? axisDay(time) : axisMinute(time);
  };
  const share = (/** @type {number} */ time) => (time - from) / (to - from);
  return { ticks: [...new Set(ticks)].filter((time) => time >= from && time <= to), share, label };
}
