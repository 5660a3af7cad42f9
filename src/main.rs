//! The `deltamon` command. Bytes flow one way: source → decode → stream (sketch, clock, detect) →
//! export.

mod cli;
mod client;
mod clock;
mod config;
mod daemon;
mod decode;
mod detect;
mod export;
#[cfg(test)]
mod fuzzing;
mod health;
mod limits;
mod rules;
mod sorting;
mod source;
mod state;
mod stream;
mod text;

fn main() -> std::process::ExitCode {
    cli::run()
}
