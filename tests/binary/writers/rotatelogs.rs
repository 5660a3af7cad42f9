//! Apache's rotatelogs, which opens a new name at each rotation and renames nothing.

use std::process::Command;

use super::scenario::assert_follows_program;
use crate::files::site::Site;

fn follows(args: &[&str]) {
    let mut command = Command::new("rotatelogs");
    command.args(args);
    assert_follows_program(&Site::new(), command);
}

#[test]
#[ignore = "needs rotatelogs and faketime"]
fn seconds_since_1970() {
    follows(&["access_log", "86400"]);
}

#[test]
#[ignore = "needs rotatelogs and faketime"]
fn dated_by_size() {
    follows(&["error_log.%Y-%m-%d-%H_%M_%S", "10K"]);
}

#[test]
#[ignore = "needs rotatelogs and faketime"]
fn dated_with_a_hard_link() {
    follows(&["-L", "access.log", "access.%Y-%m-%d.log", "86400"]);
}

/// Three files are overwritten in turn, which is just enough to outlast the downtime.
#[test]
#[ignore = "needs rotatelogs and faketime"]
fn circular_names() {
    follows(&["-n", "3", "access_log", "86400"]);
}

#[test]
#[ignore = "needs rotatelogs and faketime"]
fn circular_names_with_a_hard_link() {
    follows(&["-n", "3", "-L", "current", "access_log", "86400"]);
}
