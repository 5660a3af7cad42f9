//! Converts a clock to and from its saved record.

use super::present::Present;
use super::record_times::RecordTimes;
use super::time::{LATEST, Now, bounded};
use super::{Clock, FEW_STAMPS, MAX_LINE_BYTES};
use crate::state::{Invalid, ensure, records};

impl Clock {
    /// Call [`Self::release`] first: lines that wait for a stamp are not saved.
    pub fn to_record(&self, now: Now) -> records::Clock {
        let stream_time = &self.stream_time;
        records::Clock {
            steady: stream_time.steady,
            wall: stream_time.wall,
            latest_stamp: stream_time.order.latest,
            skew: stream_time.skew,
            present: stream_time.present.as_ref().map(|present| (present.at(now), now.system)),
            last_write: stream_time.last_write,
            stamps: self.stamps.0,
            is_day_first: self.calendar.is_day_first,
            still_records: match self.record_times {
                RecordTimes::Still { first, text } => Some((first, text)),
                RecordTimes::Unseen | RecordTimes::Moving => None,
            },
            partial: self.partial.clone(),
            is_mid_line: self.is_mid_line,
        }
    }

    pub fn from_record(record: records::Clock, now: Now) -> Result<Self, Invalid> {
        let (present, saved_at) = record.present.unzip();
        let (first_record, first_text) = record.still_records.unzip();
        let times = [
            record.steady,
            Some(record.wall),
            record.latest_stamp,
            Some(record.skew.saturating_abs()),
            present,
            saved_at,
            record.last_write,
            first_record,
            first_text.flatten(),
        ];
        let are_in_range = times.iter().flatten().all(|time| (0..=LATEST).contains(time));
        ensure(are_in_range, "a time is out of range")?;
        ensure(record.steady.is_some() || present.is_none(), "it has a present but no time")?;
        ensure(record.partial.len() < MAX_LINE_BYTES, "its unfinished line is too long")?;

        let mut clock = Self::default();
        let stream_time = &mut clock.stream_time;
        (stream_time.steady, stream_time.wall, stream_time.skew) =
            (record.steady, record.wall, record.skew);
        (stream_time.order.latest, stream_time.last_write) =
            (record.latest_stamp, record.last_write);
        // Only the system's clock can tell how long we were down.
        stream_time.present = record.present.map(|(present, saved_at)| {
            Present::new(bounded(present + (now.system - saved_at).max(0)), now)
        });
        if let Some((first, text)) = record.still_records {
            clock.record_times = RecordTimes::Still { first, text };
        }
        clock.stamps.0 = record.stamps.min(FEW_STAMPS);
        clock.calendar.is_day_first = record.is_day_first;
        (clock.partial, clock.is_mid_line) = (record.partial, record.is_mid_line);
        Ok(clock)
    }
}
