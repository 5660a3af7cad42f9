mod layouts;
mod live;
mod stored;

use std::time::SystemTime;

use super::time::{DAY, MINUTE};
use super::*;
use crate::text::{Precision, rfc3339};

/// One hour east of UTC, and two in summer.
const CENTRAL_EUROPE: &str = "CET-1CEST,M3.5.0,M10.5.0/3";
const NOW: &str = "2024-03-06T00:00:00Z";

fn time(text: &str) -> Micros {
    from_system(humantime::parse_rfc3339(text).unwrap())
}

fn text(time: SystemTime) -> String {
    rfc3339(time, Precision::Millis).to_string().replace(".000Z", "Z")
}

/// A line whose stamp is this long after `NOW`.
fn line(after: Micros) -> String {
    format!("{} something happened\n", text(to_system(time(NOW) + after)))
}

/// A clock, a present that tests move, and the moment of each line that was given out.
struct Rig {
    clock: Clock,
    now: Now,
    bytes: Vec<u8>,
    moments: Vec<Moment>,
}

impl Rig {
    fn new() -> Self {
        Self::in_zone(TimeZone::UTC)
    }

    fn in_zone(zone: TimeZone) -> Self {
        let now = Now { system: time(NOW), uptime: 0 };
        Self { clock: Clock::in_zone(zone), now, bytes: Vec::new(), moments: Vec::new() }
    }

    fn drive(&mut self, act: impl FnOnce(&mut Clock, Now, &mut &mut dyn FnMut(&[u8], Moment))) {
        let Self { clock, now, bytes, moments } = self;
        let mut note = |piece: &[u8], moment: Moment| {
            assert!(moments.last().is_none_or(|last| last.steady <= moment.steady));
            for part in piece.split_inclusive(|&byte| byte == b'\n') {
                moments.extend(bytes.last().is_none_or(|&byte| byte == b'\n').then_some(moment));
                bytes.extend(part);
            }
        };
        act(clock, *now, &mut (&mut note as _));
    }

    /// As the daemon does with each read.
    fn read(&mut self, text: &str, records: &[RecordTime], written: Written) {
        self.drive(|clock, now, emit| {
            clock.take(text.as_bytes(), records, written, now, emit);
            clock.release(emit);
        });
    }

    fn stored(mut self, text: &str) -> Self {
        self.read(text, &[], Written::Earlier(None));
        self
    }

    fn arrive(&mut self, text: &str) {
        self.read(text, &[], Written::Now);
    }

    fn wait(&mut self, interval: Micros) {
        self.now.system += interval;
        self.now.uptime += interval;
    }

    /// In seconds after `NOW`.
    fn tick(&mut self) -> i64 {
        (from_system(self.clock.tick(self.now).steady) - time(NOW)) / SECOND
    }

    fn restart(&mut self, downtime: Micros) {
        let record = self.clock.to_record(self.now);
        self.now = Now { system: self.now.system + downtime, uptime: 0 };
        self.clock = Clock::from_record(record, self.now).unwrap();
    }

    fn walls(&self) -> Vec<String> {
        self.moments.iter().map(|moment| text(moment.wall)).collect()
    }

    /// In seconds after the first line.
    fn steady(&self) -> Vec<i64> {
        let since = |moment: &Moment| moment.steady.duration_since(self.moments[0].steady).unwrap();
        self.moments.iter().map(|moment| since(moment).as_secs() as i64).collect()
    }
}
