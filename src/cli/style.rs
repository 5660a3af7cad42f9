//! Colour for standard output.

use std::env;
use std::fmt::Display;
use std::io::{self, IsTerminal};
use std::sync::LazyLock;

use anstyle::{AnsiColor, Style};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const RED: Style = AnsiColor::Red.on_default();
pub const GREEN: Style = AnsiColor::Green.on_default();
pub const YELLOW: Style = AnsiColor::Yellow.on_default();
pub const CYAN: Style = AnsiColor::Cyan.on_default();

static COLOUR: LazyLock<bool> = LazyLock::new(|| {
    io::stdout().is_terminal()
        && env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
});

/// `text` in `style` if standard output is a terminal that wants colour, and plain otherwise.
pub fn paint(style: Style, text: impl Display) -> String {
    if *COLOUR { format!("{style}{text}{style:#}") } else { text.to_string() }
}
