//! What comes with the daemon: the systemd unit, man pages, completions and the demo.

mod demo;
mod generate;
mod unit;
