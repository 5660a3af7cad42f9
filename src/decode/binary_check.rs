//! Tells binary data from text, a byte at a time.

use crate::state::records;

/// Input that is still text after this many bytes stays text, whatever follows.
const CHECKED_BYTES: u32 = 1024;

/// A few stray controls do not make a text binary.
const MIN_CONTROLS: u32 = 8;

/// Random bytes have one control in 12, and text has next to none.
const BYTES_PER_CONTROL: u32 = 32;

/// Checks the first bytes of an input, until one shows it to be binary or enough have been text.
///
/// A run of NULs counts as one byte, because a crash can leave one in any log, and leading NULs
/// do not count at all.
#[derive(Clone, Debug, Default)]
pub struct BinaryCheck {
    seen: u32,
    controls: u32,
    previous: u8,
    past_first_line: bool,
}

impl BinaryCheck {
    pub fn is_done(&self) -> bool {
        self.seen >= CHECKED_BYTES
    }

    /// The index of the byte that shows the input to be binary, if `bytes` holds it.
    pub fn see(&mut self, bytes: &[u8]) -> Option<usize> {
        for (index, &byte) in bytes.iter().enumerate() {
            if self.is_done() {
                break;
            }
            let is_binary = if byte == 0 && self.previous == 0 {
                // Padding in the first line marks a file of fixed-width records, such as wtmp.
                self.seen > 0 && !self.past_first_line
            } else {
                self.previous = byte;
                self.seen += 1;
                self.controls = self.controls.saturating_add(is_binary_control(byte).into());
                self.past_first_line |= byte == b'\n';
                self.controls >= MIN_CONTROLS && self.controls > self.seen / BYTES_PER_CONTROL
            };
            if is_binary {
                self.seen = CHECKED_BYTES;
                return Some(index);
            }
        }
        None
    }

    pub fn to_record(&self) -> records::BinaryCheck {
        let Self { seen, controls, previous, past_first_line } = *self;
        records::BinaryCheck { seen, controls, previous, past_first_line }
    }

    pub fn from_record(record: records::BinaryCheck) -> Self {
        let records::BinaryCheck { seen, controls, previous, past_first_line } = record;
        Self { seen, controls, previous, past_first_line }
    }
}

/// Logs do hold white space, colour codes, and the field separators of FIX and JSON sequences.
fn is_binary_control(byte: u8) -> bool {
    matches!(byte, 0 | 0x02..=0x06 | 0x0e..=0x1a | 0x1c | 0x1d)
}
