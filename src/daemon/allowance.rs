//! Lets something happen at once while it is rare, and at a steady pace when it is not.

use std::time::{Duration, Instant};

pub struct Allowance {
    pace: Duration,
    burst: u32,
    /// When all that was spent will have been earned back.
    paid_off: Instant,
}

impl Allowance {
    pub fn new(burst: u32, pace: Duration) -> Self {
        Self { pace, burst, paid_off: Instant::now() }
    }

    /// The earliest time for the next one, which may be now.
    pub fn next(&self) -> Instant {
        let now = Instant::now();
        now + self.paid_off.saturating_duration_since(now).saturating_sub(self.pace * self.burst)
    }

    pub fn is_open(&self) -> bool {
        self.next() <= Instant::now()
    }

    /// What happens regardless of the allowance runs up no debt beyond one pace.
    pub fn spend(&mut self) {
        let now = Instant::now();
        self.paid_off = self.paid_off.clamp(now, now + self.pace * self.burst) + self.pace;
    }
}
