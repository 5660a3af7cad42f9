//! One estimate, as a line of JSON or as a few lines for people.

use std::io::{self, Write};

use deltamon::Estimate;
use serde::Serialize;

use super::progress;
use super::style::{BOLD, DIM, paint};
use crate::text;

/// The fields that `estimate` and `merge` share.
#[derive(Serialize)]
pub struct Figures<'a> {
    input: &'a str,
    bytes: u64,
    delta: f64,
    delta_upper_bound: f64,
    best_k: u64,
    plateau: [u64; 2],
}

impl<'a> Figures<'a> {
    pub fn new(input: &'a str, estimate: &Estimate) -> Self {
        Self {
            input,
            bytes: estimate.bytes,
            delta: estimate.delta,
            delta_upper_bound: estimate.upper_bound,
            best_k: estimate.best_k,
            plateau: [*estimate.plateau.start(), *estimate.plateau.end()],
        }
    }
}

/// Writes `text` to standard output at once, clear of any progress bar.
pub fn print(text: &str) -> io::Result<()> {
    progress::suspend(|| io::stdout().lock().write_all(text.as_bytes()))
}

pub fn print_json(value: &impl Serialize) -> io::Result<()> {
    print(&(serde_json::to_string(value)? + "\n"))
}

pub fn heading(name: &str) -> String {
    let name = if name == "-" { "standard input" } else { name };
    format!("{}\n", paint(BOLD, text::printable(name.as_bytes())))
}

/// An indented row: a label, a value, and a remark on it.
pub fn row(label: &str, value: &str, remark: &str) -> String {
    let padding = " ".repeat(9_usize.saturating_sub(unicode_width::UnicodeWidthStr::width(label)));
    match remark {
        "" => format!("  {label}{padding}{value}\n"),
        _ => format!("  {label}{padding}{value:<14} {}\n", paint(DIM, remark)),
    }
}

pub fn rows(estimate: &Estimate, is_exact: bool) -> String {
    let Estimate { bytes, delta, best_k, plateau, .. } = estimate;
    let size = if *bytes < 1024 { String::new() } else { text::size(*bytes) };
    let mut rows = row("bytes", &text::grouped(*bytes), &size);
    rows += &if is_exact {
        row("δ", &number(*delta), "exact")
    } else {
        row("δ̃", &number(*delta), &format!("δ is at most {}", number(estimate.upper_bound)))
    };
    if *delta > 0.0 {
        let (from, to) = (text::grouped(*plateau.start()), text::grouped(*plateau.end()));
        let flat =
            if from == to { String::new() } else { format!("about as good from {from} to {to}") };
        rows += &row("best k", &text::grouped(*best_k), &flat);
        rows += &row("bytes/δ", &number(*bytes as f64 / delta), "the higher, the more repetitive");
    }
    rows
}

/// Three significant digits or more.
pub fn number(value: f64) -> String {
    match value {
        _ if value >= 100.0 || value.fract() == 0.0 => text::grouped(value.round() as u64),
        10.0.. => format!("{value:.1}"),
        _ => format!("{value:.2}"),
    }
}
