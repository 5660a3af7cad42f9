//! Maps decoded bytes back to the stored lines that they came from.

use std::ops::Range;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use crate::state::{Invalid, ensure, records};

/// A place in a file as it is stored, after decompression.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FilePosition {
    /// Counted from 0.
    pub offset: u64,
    /// Counted from 1. It is unknown when reading began in the middle of the file.
    pub line: Option<u64>,
}

/// The time that a container runtime gave a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordTime {
    /// Where the line begins in the decoder's output.
    pub index: usize,
    /// Since 1970.
    pub micros: i64,
}

impl RecordTime {
    pub fn time(self) -> SystemTime {
        UNIX_EPOCH + Duration::from_micros(self.micros.max(0).unsigned_abs())
    }
}

/// Where recent lines of a stream began, in bounded memory: older lines are thinned out.
///
/// It counts the bytes that come out of every decoder that it is passed to, so it follows a
/// stream through rotation.
#[derive(Clone, Debug)]
pub struct LineIndex {
    /// The least distance between marks, in decoded bytes.
    spacing: u64,
    capacity: usize,
    decoded: u64,
    /// Decoded offsets, ascending, and the starts of their stored lines.
    marks: Vec<(u64, FilePosition)>,
    record_times: Vec<RecordTime>,
}

impl LineIndex {
    /// Knows one line in each KiB of at least the last 128 KiB. It takes 8 kB.
    pub fn coarse() -> Self {
        Self::new(1 << 10, 256)
    }

    /// Knows each of at least the last 65,536 lines. It takes 4 MB.
    pub fn fine() -> Self {
        Self::new(1, 1 << 17)
    }

    /// Knows every line, until it is told to [`Self::forget_before`].
    pub fn complete() -> Self {
        Self::new(1, usize::MAX)
    }

    fn new(spacing: u64, capacity: usize) -> Self {
        Self { spacing, capacity, decoded: 0, marks: Vec::new(), record_times: Vec::new() }
    }

    /// A coarse line index that knows no lines, for a stream that has decoded this many bytes.
    pub fn coarse_from(decoded: u64) -> Self {
        Self { decoded, ..Self::coarse() }
    }

    pub fn to_record(&self) -> records::LineIndex {
        let mark = |&(decoded, FilePosition { offset, line })| records::LineStart {
            decoded,
            offset,
            line,
        };
        records::LineIndex { decoded: self.decoded, marks: self.marks.iter().map(mark).collect() }
    }

    /// Only coarse line indexes are saved.
    pub fn from_record(record: records::LineIndex) -> Result<Self, Invalid> {
        let empty = Self::coarse_from(record.decoded);
        ensure(record.marks.len() <= empty.capacity, "it has too many lines")?;
        let offsets = record.marks.iter().map(|mark| mark.decoded).chain([record.decoded]);
        ensure(offsets.is_sorted(), "its lines are out of order")?;
        let mark =
            |records::LineStart { decoded, offset, line }| (decoded, FilePosition { offset, line });
        Ok(Self { marks: record.marks.into_iter().map(mark).collect(), ..empty })
    }

    /// The start of the stored line that holds the decoded byte at `decoded_offset`, or of the
    /// nearest line before it that is remembered.
    pub fn locate(&self, decoded_offset: u64) -> FilePosition {
        let after = self.marks.partition_point(|&(decoded, _)| decoded <= decoded_offset);
        let nearest = self.marks.get(after.saturating_sub(1));
        nearest.map(|&(_, position)| position).unwrap_or_default()
    }

    pub fn forget_before(&mut self, decoded_offset: u64) {
        self.marks.retain(|&(decoded, _)| decoded >= decoded_offset);
    }

    /// Makes a `run` of the bytes that `other` has read last into the latest read here. That read
    /// came after `before` bytes, and `place` gives the position to keep for each of its lines.
    pub fn append(
        &mut self,
        other: &Self,
        before: u64,
        run: Range<usize>,
        place: impl Fn(FilePosition) -> FilePosition,
    ) {
        let [start, end] = [run.start, run.end].map(|index| before + index as u64);
        let [first, last] = [start, end].map(|at| other.marks.partition_point(|it| it.0 < at));
        for &(decoded, position) in &other.marks[first..last] {
            self.mark((decoded - start) as usize, place(position));
        }
        let times = &other.record_times;
        let [first, last] =
            [run.start, run.end].map(|at| times.partition_point(|it| it.index < at));
        let moved = |time: &RecordTime| RecordTime { index: time.index - run.start, ..*time };
        self.record_times = times[first..last].iter().map(moved).collect();
        self.advance(run.len());
    }

    /// The times of the container records in the latest read, in order.
    pub fn record_times(&self) -> &[RecordTime] {
        &self.record_times
    }

    /// Also frees their memory, which an idle stream should not keep.
    pub fn forget_record_times(&mut self) {
        self.record_times = Vec::new();
    }

    /// Sets the record times of a read that was decoded elsewhere.
    pub fn set_record_times(&mut self, times: Vec<RecordTime>) {
        self.record_times = times;
    }

    pub(super) fn add_record_time(&mut self, time: RecordTime) {
        self.record_times.push(time);
    }

    /// Notes that a stored line begins `index` bytes into the output of the present read.
    pub(super) fn mark(&mut self, index: usize, position: FilePosition) {
        let decoded = self.decoded.saturating_add(index as u64);
        if let Some(&(last_decoded, last)) = self.marks.last()
            && decoded.saturating_sub(last_decoded) < self.spacing
            && position.offset > last.offset
        {
            return;
        }
        if self.marks.len() >= self.capacity {
            self.thin_older_half();
        }
        self.marks.push((decoded, position));
    }

    /// Counts bytes that have been decoded.
    pub fn advance(&mut self, decoded_bytes: usize) {
        self.decoded = self.decoded.saturating_add(decoded_bytes as u64);
    }

    fn thin_older_half(&mut self) {
        let half = self.marks.len() / 2;
        let mut keep = (0..).map(|index: usize| index >= half || index.is_multiple_of(2));
        self.marks.retain(|_| keep.next() == Some(true));
    }
}
