//! How far a stream's time has come.

use serde::{Deserialize, Serialize};

use crate::state::Section;

/// Times are in microseconds since 1970.
#[derive(Serialize, Deserialize)]
pub struct Clock {
    /// The latest times that the detector was given.
    pub steady: Option<i64>,
    pub wall: i64,
    pub latest_stamp: Option<i64>,
    /// What is added to a stamp's time to put it on the steady scale.
    pub skew: i64,
    /// The time of saving, on the steady scale and by the system's clock.
    pub present: Option<(i64, i64)>,
    pub last_write: Option<i64>,
    /// How many stamps the log has had. Counting stops after a few.
    pub stamps: u8,
    pub is_day_first: bool,
    /// While container records have all had one time: that time, and the first in their text.
    pub still_records: Option<(i64, Option<i64>)>,
    /// The start of a line whose end has not come.
    pub partial: Vec<u8>,
    pub is_mid_line: bool,
}

impl Section for Clock {
    const TAG: &'static str = "clock";
    const VERSION: u32 = 1;
    const IS_MINOR: bool = true;
}
