//! Wires sources to streams, and streams to exports.
//!
//! | Threads | Work |
//! |---|---|
//! | The main one, async | Signals (`run`), sockets, FIFOs, journals and HTTP |
//! | `discovery`, `watches`, `poller` and notify's | Find files, and learn of writes |
//! | `worker-N` | Take streams from the `pool`, and give each a turn |
//! | `flusher`, `webhook` | Wait for the disk and the network, so that no worker does |

mod logging;
mod pool;
mod registry;
mod reload_request;
mod run;
mod systemd;

pub use self::logging::{is_journal, priority_prefix};
pub use self::reload_request::request_reload;
pub use self::run::run;
