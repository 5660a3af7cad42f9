//! Chooses between the time of a container runtime's record and the stamp in its text.

use super::time::{DAY, MINUTE, Micros, SECOND};

/// The year 2000. Earlier times are the zero value of a runtime that had none.
const EARLIEST: Micros = 946_684_800 * SECOND;

/// Record times are preferred, since they have a date and a zone, unless they never move.
#[derive(Clone, Copy, Debug, Default)]
pub enum RecordTimes {
    #[default]
    Unseen,
    /// Every record so far has had the time `first`. `text` is the first stamp in their text.
    Still {
        first: Micros,
        text: Option<Micros>,
    },
    Moving,
}

impl RecordTimes {
    /// `read_text` gives the time of the stamp in the text.
    pub fn choose(
        &mut self,
        record: Option<Micros>,
        now: Micros,
        read_text: impl FnOnce() -> Option<Micros>,
    ) -> Option<Micros> {
        let Some(record) = record.filter(|record| (EARLIEST..now + 365 * DAY).contains(record))
        else {
            return read_text();
        };
        let (first, earlier_text) = match *self {
            Self::Unseen => (record, None),
            Self::Still { first, text } if record == first => (first, text),
            _ => {
                *self = Self::Moving;
                return Some(record);
            }
        };
        let text = read_text();
        *self = Self::Still { first, text: earlier_text.or(text) };
        let is_stuck = earlier_text.zip(text).is_some_and(|(from, to)| (to - from).abs() > MINUTE);
        if is_stuck { text } else { Some(record) }
    }
}
