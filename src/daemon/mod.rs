//! Wires sources to streams and streams to exports.
//!
//! One async thread answers signals, sockets and HTTP. `discovery` scans on a blocking thread and
//! `intake` takes what is pushed; both leave news in a stream's `inbox`. The `pool`'s workers then
//! run its `job`, which reads, measures, saves, and publishes a snapshot for the exports.

mod allowance;
mod core;
mod discovery;
mod fifos;
mod inbox;
mod inputs;
mod intake;
mod job;
mod logging;
mod pool;
mod pulse;
mod rules;
mod run;
mod seats;
mod settings;
mod skips;
mod sources;
mod survey;
mod systemd;

pub use intake::{Batch, Intake, Refused, Summary};
pub use rules::{Rule, RuleSpec};
pub use run::run;
pub use settings::Settings;
pub use survey::{Surveyed, Verdict, survey};
