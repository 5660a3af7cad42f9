//! A worker's side of a turn.

use crate::daemon::core::{Core, Slot};
use crate::daemon::pool::{Next, Worker};
use crate::source::Budget;
use crate::source::file::BUFFER_BYTES;

/// The buffers of one thread, which all the streams that it serves use in turn.
pub struct Bench<'a> {
    pub(super) core: &'a Core,
    pub(super) stored: Vec<u8>,
    pub(super) decoded: Vec<u8>,
}

impl<'a> Bench<'a> {
    pub fn new(core: &'a Core) -> Self {
        Self { core, stored: vec![0; BUFFER_BYTES], decoded: Vec::new() }
    }
}

impl Worker<Slot> for Bench<'_> {
    fn turn(&mut self, slot: &Slot, budget: Budget) -> Next {
        slot.job.lock().turn(slot, self, Some(budget))
    }

    fn recover(&mut self, slot: &Slot) -> Next {
        slot.job.lock().recover(slot, self.core)
    }
}
