//! Metrics, the API, the page, alerts, and the guards on the port.

mod api;
mod counters;
mod dashboard;
mod limits;
mod monitoring;
mod page;
pub mod rig;
mod web_config;
mod webhook;
