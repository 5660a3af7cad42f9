//! A progress bar on standard error, for work that takes long, and only on a terminal.

use std::sync::LazyLock;
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};

use crate::text;

/// Work that ends sooner than this never shows a bar.
const PATIENCE: Duration = Duration::from_millis(500);

/// Inputs are read side by side, and their bars share the terminal.
static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// How far one piece of work has come. Its bar goes when this is dropped.
pub struct Progress {
    label: String,
    template: &'static str,
    total: Option<u64>,
    done: u64,
    quiet_since: Instant,
    bar: Option<ProgressBar>,
}

impl Progress {
    /// For reading `total` bytes, or an unknown number.
    pub fn of_bytes(label: &str, total: Option<u64>) -> Self {
        let template = match total {
            Some(_) => "{msg} {wide_bar} {percent:>3}%  {binary_bytes_per_sec}  {eta} left",
            None => "{msg} {spinner} {binary_bytes}  {binary_bytes_per_sec}",
        };
        Self::new(label, template, total)
    }

    /// For `total` steps of about equal cost.
    pub fn of_steps(label: &str, total: u64) -> Self {
        let template = "{msg} {wide_bar} {human_pos}/{human_len}  {eta} left";
        Self::new(label, template, Some(total))
    }

    fn new(label: &str, template: &'static str, total: Option<u64>) -> Self {
        Self {
            label: text::truncate(label, 40).into_owned(),
            template,
            total,
            done: 0,
            quiet_since: Instant::now(),
            bar: None,
        }
    }

    pub fn advance(&mut self, amount: u64) {
        self.done += amount;
        if let Some(bar) = &self.bar {
            bar.set_position(self.done);
        } else if self.quiet_since.elapsed() > PATIENCE {
            let style = ProgressStyle::with_template(self.template);
            let bar = BARS
                .add(self.total.map_or_else(ProgressBar::no_length, ProgressBar::new))
                .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
                .with_message(self.label.clone())
                .with_position(self.done)
                .with_finish(ProgressFinish::AndClear);
            bar.reset_eta();
            self.bar = Some(bar);
        }
    }
}

/// Runs `print` with the bars out of its way.
pub fn suspend<T>(print: impl FnOnce() -> T) -> T {
    BARS.suspend(print)
}
