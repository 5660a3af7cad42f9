//! Converts a stream to and from its sections, and decides what the loss of each one means.

use std::time::{Duration, Instant};

use deltamon::{Params, Sketch};

use super::Stream;
use crate::clock::{Clock, Now};
use crate::decode::LineIndex;
use crate::detect::{self, Detector};
use crate::state::{Invalid, Reader, Writer, check_time, ensure, records};

/// Far more than the longest description of a packaging.
const MAX_FOUND_BYTES: usize = 256;
/// How long sources get to deliver what was written while we were down.
const TIME_TO_RESUME: Duration = Duration::from_secs(15);

impl Stream {
    pub fn save(&self, file: &mut Writer) {
        let line_index = self.monitor.line_index.to_record();
        file.add(&records::Stream {
            began: self.began,
            last_data: self.last_data,
            found: self.found.clone(),
            decoded: line_index.decoded,
        });
        file.add(&line_index);
        file.add(&self.monitor.clock.to_record(Now::read()));
        self.monitor.detector.save(file);
        file.add(&records::Sketch(self.sketch.checkpoint()));
    }

    /// What is lost begins anew, a sketch with `params`. Call [`Self::configure`] before use.
    pub fn restore(file: &mut Reader, params: Params) -> Self {
        let facts = file.read(check_facts);
        let line_index = file.read(LineIndex::from_record);
        let now = Now::read();
        let clock = file.read(|record| Clock::from_record(record, now));
        let (detector, is_placed) = Detector::restore(file);
        let sketch = file.read(|records::Sketch(checkpoint)| {
            Sketch::resume(&checkpoint).map_err(|error| Invalid(error.to_string()))
        });

        let mut stream = Self::new(params, detect::Settings::default());
        stream.no_tick_before = Instant::now() + TIME_TO_RESUME;
        // The sketch has seen as many bytes as the line index unless it was restarted, or rotated
        // files were learnt from.
        let mut decoded = sketch.as_ref().map_or(0, Sketch::bytes);
        if let Some(facts) = facts {
            stream.began = facts.began.filter(|_| sketch.is_some());
            (stream.last_data, stream.found, decoded) =
                (facts.last_data, facts.found, facts.decoded);
        }
        if let Some(sketch) = sketch {
            stream.sketch = sketch;
        }
        // The detector looks lines up by its own count of bytes, so a new one needs a new line
        // index, and a clock that holds no bytes back.
        stream.monitor.detector = detector;
        // Without its clock, the detector is taken to hold times of the wall clock.
        stream.monitor.clock =
            clock.filter(|_| is_placed).unwrap_or_else(|| Clock::starting_at(now));
        if is_placed {
            stream.monitor.line_index =
                line_index.unwrap_or_else(|| LineIndex::coarse_from(decoded));
        }
        stream
    }
}

fn check_facts(facts: records::Stream) -> Result<records::Stream, Invalid> {
    facts.began.map(check_time).transpose()?;
    facts.last_data.map(check_time).transpose()?;
    let found_bytes = facts.found.as_ref().map_or(0, String::len);
    ensure(found_bytes <= MAX_FOUND_BYTES, "the name of its format is too long")?;
    Ok(facts)
}
