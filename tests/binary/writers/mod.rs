//! The daemon against real programs that write and rotate logs.
//!
//! Each test configures one writer, and puts it through the week that `scenario` describes.

mod calendar;
mod cronolog;
mod disk;
mod log4j2;
mod logback;
mod logrotate;
mod rotatelogs;
mod scenario;
mod svlogd;
mod winston;
mod writer;
