//! Logback's `RollingFileAppender`.
//!
//! It checks a file's size only now and then, so the limits here are lower than for other writers.

use crate::files::site::Site;
use crate::writers::scenario::assert_follows_program;
use crate::writers::writer::{fixture, java};

fn follows(config: &str) {
    let config = fixture("logback").join(config);
    let libraries = ["slf4j-api", "logback-core", "logback-classic"];
    let command = java("logback/LogLines.java", &libraries, ("logback.configurationFile", &config));
    assert_follows_program(&Site::new(), command);
}

#[test]
#[ignore = "needs Java, Logback and faketime"]
fn size_and_time() {
    follows("size-and-time.xml");
}

#[test]
#[ignore = "needs Java, Logback and faketime"]
fn size_and_time_direct() {
    follows("size-and-time-direct.xml");
}

#[test]
#[ignore = "needs Java, Logback and faketime"]
fn fixed_window() {
    follows("fixed-window.xml");
}
