// The daemon's JSON, which docs/api.md describes.

/**
 * @typedef {"more_repetitive" | "less_repetitive" | "new_content"} Kind
 * @typedef {"warning" | "info" | null} Severity
 * @typedef {{low: number, high: number}} Band
 * @typedef {{delta_ratio: number, novelty: number}} Reading
 * @typedef {Reading & Band & {time: string, score: number}} Point
 * @typedef {{path: string, reason: string, detail: string}} Skipped
 */

/**
 * @typedef {object} Stream
 * @property {string} stream
 * @property {Record<string, string>} labels
 * @property {string | null} format
 * @property {number} bytes
 * @property {number} delta
 * @property {number} delta_upper_bound
 * @property {number} best_k
 * @property {[number, number]} plateau
 * @property {number} lag_bytes
 * @property {string | null} last_data
 * @property {number} learning_progress
 * @property {Reading | null} window
 * @property {Band | null} usual
 * @property {number} score
 * @property {Kind | null} active
 * @property {Severity} severity
 * @property {number} shifts_total
 * @property {string | null} last_shift
 * @property {number[]} recent
 */

/**
 * @typedef {object} Shift
 * @property {string} fingerprint
 * @property {boolean} muted
 * @property {Kind} kind
 * @property {string} summary
 * @property {number} score
 * @property {Severity} severity
 * @property {boolean} recurring
 * @property {string} began
 * @property {string} [pod]
 * @property {number} offset
 * @property {number | null} line
 * @property {string | null} ended
 * @property {string | null} end_reason
 * @property {string[]} examples
 */

/**
 * @typedef {Stream & {history: Point[], profile: {k: number, ratio: number}[], shifts: Shift[]}} Detail
 */

/**
 * @typedef {object} Overview
 * @property {string} host
 * @property {string} version
 * @property {string} time
 * @property {Stream[]} streams
 * @property {Skipped[]} skipped
 * @property {number} skipped_total
 */

const TIMEOUT_MS = 20_000;

/** @param {string} path */
function get(path) {
  // `fetch` refuses a URL with a password in it, which the page's own may have.
  const url = new URL(path, location.origin + location.pathname);
  return fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
}

/** @returns {Promise<Overview>} */
export async function fetchOverview() {
  return (await get("api/v1/streams")).json();
}

/**
 * @param {string} stream
 * @returns {Promise<Detail | null>} null if there is no such stream
 */
export async function fetchDetail(stream) {
  const response = await get(`api/v1/streams?${new URLSearchParams({ stream })}`);
  return response.status === 404 ? null : response.json();
}
