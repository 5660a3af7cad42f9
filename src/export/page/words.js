// Numbers, times and states, as people read them.

/** @import { Shift, Stream } from "./api.js" */

const KINDS = {
  more_repetitive: "More repetitive",
  less_repetitive: "Less repetitive",
  new_content: "New content",
};

/** @param {Intl.NumberFormatOptions} options */
const numbers = (options) => new Intl.NumberFormat("en", options).format;
export const whole = numbers({ maximumFractionDigits: 0 });
export const precise = numbers({ maximumSignificantDigits: 3 });
export const compact = numbers({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = numbers({ style: "percent" });

/** @param {Intl.DateTimeFormatOptions} options */
function times(options) {
  // Logs have 24 hours, and these times are compared with theirs.
  const { format } = new Intl.DateTimeFormat(undefined, { hourCycle: "h23", ...options });
  return (/** @type {string | number} */ time) => format(new Date(time));
}
export const axisSecond = times({ timeStyle: "medium" });
export const axisMinute = times({ timeStyle: "short" });
export const axisDay = times({ month: "short", day: "numeric" });
export const axisMonth = times({ year: "numeric", month: "short" });
export const moment = times({ dateStyle: "medium", timeStyle: "medium" });
export const zone = new Intl.DateTimeFormat().resolvedOptions().timeZone;

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} bytes */
export function size(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${precise(bytes / 1024 ** power)} ${units[power]}`;
}

/** @param {number} seconds */
export function length(seconds) {
  if (seconds < 90) return `${seconds} s`;
  if (seconds < 90 * 60) return `${whole(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${whole(seconds / 3600)} h`;
  if (seconds < 730 * 86_400) return `${whole(seconds / 86_400)} days`;
  return `${whole(seconds / (365.25 * 86_400))} years`;
}

/** @type {(from: string, to: string) => string} */
export const duration = (from, to) => length(Math.max(0, (Date.parse(to) - Date.parse(from)) / 1000));

/** @type {(time: string, now: string) => string} */
export const ago = (time, now) => `${duration(time, now)} ago`;

/** @param {number} seconds */
export const per = (seconds) =>
  `per ${{ 1: "second", 60: "minute", 3600: "hour", 86_400: "day" }[seconds] ?? length(seconds)}`;

/** @param {Shift} shift */
export function shiftTone({ severity, muted }) {
  if (muted) return "idle";
  return severity === "warning" ? "alarm" : "caution";
}

/**
 * What there is to say of a stream. Of most there is nothing: one that is still learning its usual δ
 * is guarded against loops like any other.
 * @param {Stream} stream
 * @returns {{text: string, tone: string} | null}
 */
export function condition({ state, active, lag_bytes }) {
  if (state === "behind") return { text: `${size(lag_bytes)} behind`, tone: "caution" };
  if (state === "muted") return { text: "Muted shift", tone: "idle" };
  if (state === "shifted") return { text: "Shifted lately", tone: "idle" };
  return active && { text: KINDS[active], tone: state === "alerting" ? "alarm" : "caution" };
}
