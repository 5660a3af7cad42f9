// Numbers, times and states, as people read them.

/** @import { Severity, Stream } from "./api.js" */

const KINDS = {
  more_repetitive: "More repetitive",
  less_repetitive: "Less repetitive",
  new_content: "New content",
};

/** A backlog under this is read within a moment. */
const NOTABLE_LAG_BYTES = 16 << 20;
const RECENT_SHIFT_MS = 3_600_000;

/** @param {Intl.NumberFormatOptions} options */
const numbers = (options) => new Intl.NumberFormat("en", options).format;
export const whole = numbers({ maximumFractionDigits: 0 });
export const precise = numbers({ maximumSignificantDigits: 3 });
export const compact = numbers({ notation: "compact", maximumSignificantDigits: 3 });
export const percent = numbers({ style: "percent" });

/** @param {Intl.DateTimeFormatOptions} options */
function times(options) {
  const { format } = new Intl.DateTimeFormat(undefined, options);
  return (/** @type {string} */ time) => format(new Date(time));
}
export const clock = times({ timeStyle: "medium" });
export const dayAndClock = times({ month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
export const moment = times({ dateStyle: "medium", timeStyle: "medium" });

/** @type {(count: number, noun: string) => string} */
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} bytes */
export function size(bytes) {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(bytes, 1)) / 10));
  return `${precise(bytes / 1024 ** power)} ${units[power]}`;
}

/**
 * @param {string} from
 * @param {string} to
 */
export function duration(from, to) {
  const seconds = Math.max(0, (Date.parse(to) - Date.parse(from)) / 1000);
  if (seconds < 90) return `${seconds} s`;
  if (seconds < 90 * 60) return `${whole(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${whole(seconds / 3600)} h`;
  return `${whole(seconds / 86_400)} days`;
}

/** @param {Severity} severity */
export const shiftTone = (severity) => (severity === "warning" ? "alarm" : "caution");

/**
 * @param {Stream} stream
 * @param {string} now by the daemon's clock
 * @returns {{text: string, tone: string, rank: number}} a lower rank needs attention sooner
 */
export function condition(stream, now) {
  if (stream.active) {
    const tone = shiftTone(stream.severity);
    return { text: KINDS[stream.active], tone, rank: tone === "alarm" ? 0 : 1 };
  }
  if (stream.lag_bytes > NOTABLE_LAG_BYTES) {
    return { text: `${size(stream.lag_bytes)} behind`, tone: "caution", rank: 2 };
  }
  if (stream.last_shift && Date.parse(now) - Date.parse(stream.last_shift) < RECENT_SHIFT_MS) {
    return { text: `Shifted ${duration(stream.last_shift, now)} ago`, tone: "well", rank: 3 };
  }
  if (stream.learning_progress >= 1) return { text: "As usual", tone: "well", rank: 4 };
  if (stream.bytes === 0) return { text: "No data yet", tone: "idle", rank: 6 };
  const progress = percent(Math.floor(stream.learning_progress * 100) / 100);
  return { text: `No loops; learning δ, ${progress}`, tone: "idle", rank: 5 };
}
