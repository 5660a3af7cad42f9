//! cronolog, which makes each day's path from a template.
//!
//! Debian 12's build moves its symlink only if it also keeps one to the previous file. Otherwise
//! the link stays at the first day. Users meet both.

use std::process::Command;

use super::scenario::assert_follows_program;
use crate::files::site::Site;

fn follows(args: &[&str]) {
    let mut command = Command::new("cronolog");
    command.args(args);
    assert_follows_program(&Site::new(), command);
}

#[test]
#[ignore = "needs cronolog and faketime"]
fn dated_directories() {
    follows(&["%Y/%m/%d/access.log"]);
}

#[test]
#[ignore = "needs cronolog and faketime"]
fn dated_directories_with_two_symlinks() {
    follows(&["--symlink=access.log", "--prev-symlink=previous.log", "%Y/%m/%d/access.log"]);
}

#[test]
#[ignore = "needs cronolog and faketime"]
fn dated_names_with_a_symlink() {
    follows(&["--symlink=access.log", "access-%Y%m%d.log"]);
}

#[test]
#[ignore = "needs cronolog and faketime"]
fn dated_names_with_two_symlinks() {
    follows(&["--symlink=access.log", "--prev-symlink=previous.log", "access-%Y%m%d.log"]);
}
