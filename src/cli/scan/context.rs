//! What every job of a scan is given.

use std::io;
use std::sync::Arc;

use parking_lot::Mutex;

use super::report::{Labels, Report};
use super::window::Window;
use crate::cli::progress::Progress;
use crate::decode::Format;
use crate::detect;

pub struct Context {
    pub settings: detect::Settings,
    pub format: Format,
    pub window: Window,
    /// A log without times is a failure.
    pub needs_times: bool,
    pub labels: Labels,
    pub progress: Option<Arc<Mutex<Progress>>>,
}

/// Takes each report as it is made. Its failure ends the scan, while that of an input does not.
pub type Output<'a> = &'a mut dyn FnMut(Report) -> io::Result<()>;
