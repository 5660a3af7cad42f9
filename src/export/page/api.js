// The document that view.rs makes. Its streams and shifts have the fields in docs/api.md.

/**
 * @typedef {"more_repetitive" | "less_repetitive" | "new_content"} Kind
 * @typedef {"warning" | "info" | null} Severity
 * @typedef {"alerting" | "shifting" | "behind" | "muted" | "shifted" | "usual" | "learning" | "empty"} State
 * @typedef {{began: string, latest: string, step_seconds: number, counts: number[]}} Pace
 * @typedef {{low: number, high: number}} Band
 * @typedef {{delta_ratio: number, novelty: number}} Reading
 * @typedef {Reading & Band & {time: string, score: number}} Point
 * @typedef {{path: string, reason: string, detail: string}} Skipped
 */

/**
 * @typedef {object} Stream
 * @property {string} stream
 * @property {State} state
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
 * @property {number[]} recent
 */

/**
 * @typedef {object} Shift
 * @property {string} stream
 * @property {number} id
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
 * @typedef {Shift & {pace: Pace | null, streams: string[], streams_total: number, fingerprints: string[]}} Incident
 */

/**
 * @template T
 * @typedef {{items: T[], total: number, has_more: boolean}} Part
 */

/**
 * @typedef {object} View
 * @property {string} host
 * @property {string} version
 * @property {string} time
 * @property {Record<"streams" | "behind" | "unreadable" | "alerting" | "shifting", number>} totals
 * @property {Part<Stream>} streams
 * @property {Part<Incident>} incidents
 * @property {Detail | null} chosen
 * @property {Skipped[]} skipped
 * @property {number} skipped_total
 */

/**
 * @typedef {object} Query
 * @property {string} filter
 * @property {number} rows
 * @property {number} incidents
 * @property {string | null} stream
 */

const TIMEOUT_MS = 20_000;

/**
 * @param {Query} query
 * @returns {Promise<View>}
 */
export async function fetchView(query) {
  // `fetch` refuses a URL with a password in it, which the page's own may have.
  const url = new URL("page/view", location.origin + location.pathname);
  for (const [name, value] of Object.entries(query)) {
    if (value !== null) url.searchParams.set(name, String(value));
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(TIMEOUT_MS) });
  if (!response.ok) throw new Error(`status ${response.status}`);
  return response.json();
}
