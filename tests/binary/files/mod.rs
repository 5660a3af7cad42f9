//! The daemon on files: finding, following, rotation, state and faults.

mod busy;
mod clutter;
mod content;
mod copies;
mod days;
mod debug_log;
mod faults;
mod finding;
mod growth;
mod kubernetes;
mod limits;
mod links;
mod logrotate;
mod model;
mod rewrites;
mod rotation;
mod rules;
mod sections;
mod series;
mod service;
pub mod site;
mod starting;
mod state;
mod times;
mod upgrade;
