//! The two files that belong to no stream.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsString;

use serde::{Deserialize, Serialize};

use crate::state::Section;

/// What the last scan for logs could see. Shared with format 1.
#[derive(Serialize, Deserialize)]
pub struct Paths {
    pub roots: BTreeSet<OsString>,
    pub include: Vec<String>,
    pub exclude: Vec<String>,
    /// Paths that could not be looked into.
    pub unseen: BTreeSet<OsString>,
    /// The keys of the logs that were there when first watched.
    pub preexisting: BTreeSet<OsString>,
}

impl Section for Paths {
    const TAG: &'static str = "paths";
    const VERSION: u32 = 1;
}

/// By journal, the cursor from which it must be read again. Shared with format 1.
#[derive(Serialize, Deserialize)]
pub struct Cursors(pub BTreeMap<String, String>);

impl Section for Cursors {
    const TAG: &'static str = "cursors";
    const VERSION: u32 = 1;
}
