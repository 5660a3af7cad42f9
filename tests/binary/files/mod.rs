//! The daemon on files: finding, following, rotation, state and faults.

mod content;
mod days;
mod debug_log;
mod faults;
mod finding;
mod limits;
mod links;
mod logrotate;
mod model;
mod rotation;
mod rules;
mod sections;
mod service;
pub mod site;
mod starting;
mod state;
mod times;
mod upgrade;
