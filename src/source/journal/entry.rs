//! A journal entry: the line that is measured, and the stream that it belongs to.

use std::io::Write;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use std::{env, fs, process};

use super::cursor::Cursor;
use super::location::SCHEME;
use crate::text::{self, Precision};

/// The fields to ask for, besides the cursor and the time.
pub const FIELDS: &str = "MESSAGE,_SYSTEMD_UNIT,_SYSTEMD_USER_UNIT,UNIT";

const PACKAGED_UNIT: &str = "deltamon.service";
const MAX_UNIT_CHARS: usize = 255;
/// The end of the year 9999, past which a time has no RFC 3339 form.
const MAX_MICROSECONDS: u64 = 253_402_300_799_999_999;

#[derive(Debug, Default, PartialEq)]
pub struct Entry {
    pub cursor: Option<Cursor>,
    /// Whether the message was longer than the limit.
    pub cut: bool,
    microseconds: u64,
    message: Option<Vec<u8>>,
    unit: String,
    user_unit: String,
    /// The unit that the service manager is talking about.
    subject: String,
}

impl Entry {
    pub(super) fn set(&mut self, name: &[u8], value: &[u8], cut: bool) {
        let as_text = || text::truncate(&text::printable(value), MAX_UNIT_CHARS).into_owned();
        match name {
            b"__CURSOR" => self.cursor = str::from_utf8(value).ok().and_then(Cursor::parse),
            b"__REALTIME_TIMESTAMP" => self.microseconds = as_text().parse().unwrap_or(0),
            b"MESSAGE" => (self.message, self.cut) = (Some(value.to_vec()), cut),
            b"_SYSTEMD_UNIT" => self.unit = as_text(),
            b"_SYSTEMD_USER_UNIT" => self.user_unit = as_text(),
            b"UNIT" => self.subject = as_text(),
            _ => {}
        }
    }

    pub fn time(&self) -> SystemTime {
        UNIX_EPOCH + Duration::from_micros(self.microseconds.min(MAX_MICROSECONDS))
    }

    /// Appends the time in UTC, a space, the message and a line end.
    pub fn write_line(&self, lines: &mut Vec<u8>) {
        let Some(message) = &self.message else { return };
        // Writing to a vector cannot fail.
        let _ = write!(lines, "{} ", text::rfc3339(self.time(), Precision::Micros));
        lines.extend_from_slice(message.strip_suffix(b"\n").unwrap_or(message));
        lines.push(b'\n');
    }

    /// `None` if there is nothing to measure, or the entry is ours: a shift in our own log would
    /// be logged there, and feed itself.
    pub fn stream(&self, own_unit: Option<&str>) -> Option<String> {
        // "Main process exited" belongs to the service that crashed. Anyone can write UNIT=, so
        // only the service manager is believed.
        let about_another = self.unit == "init.scope" && !self.subject.is_empty();
        let unit = if about_another { &self.subject } else { &self.unit };
        let is_ours = |unit: &str| unit == PACKAGED_UNIT || Some(unit) == own_unit;
        (self.message.is_some() && !is_ours(unit) && !is_ours(&self.user_unit))
            .then(|| format!("{SCHEME}{}", fold(unit)))
    }
}

/// Units whose names are new each time would make streams that never learn, so they share one.
fn fold(unit: &str) -> String {
    let Some(service) = unit.strip_suffix(".service") else { return "system".into() };
    if let Some((template, _)) = service.split_once('@') {
        // D-Bus activation puts a connection's number in the template: dbus-:1.2-org.example@0.
        let activated = template.strip_prefix("dbus-:").and_then(|rest| rest.split_once('-'));
        return activated.map_or_else(
            || format!("{template}@.service"),
            |(_, name)| format!("dbus-{name}@.service"),
        );
    }
    let is_hex = |word: &str| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    let numbered =
        |word: &str| word.strip_prefix(['u', 'r', 'p', 'i']).is_some_and(is_hex) || is_hex(word);
    let from_systemd_run =
        service.strip_prefix("run-").is_some_and(|rest| rest.split('-').all(numbered));
    let has_id = service.split(['-', '_', '.']).any(|word| word.len() >= 12 && is_hex(word));
    if from_systemd_run || has_id { "transient".into() } else { unit.into() }
}

/// The service that this process is the main process of.
pub fn own_unit() -> Option<String> {
    // A deltamon started from a shell or by cron shares their unit, which is not its own.
    env::var("SYSTEMD_EXEC_PID").ok().filter(|pid| *pid == process::id().to_string())?;
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    groups.rsplit(['/', '\n']).find(|group| group.ends_with(".service")).map(str::to_owned)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_fold_into_services() {
        for (unit, stream) in [
            ("nginx.service", "nginx.service"),
            ("getty@tty1.service", "getty@.service"),
            ("sshd@12-192.0.2.1:22-192.0.2.9:50122.service", "sshd@.service"),
            ("dbus-:1.2-org.example.Thing@0.service", "dbus-org.example.Thing@.service"),
            ("run-u42.service", "transient"),
            ("run-p812-i813.service", "transient"),
            ("run-r3f2a9c0e5b7d4e1f8a6c2b9d0e4f7a1c.service", "transient"),
            ("3f2a9c0e5b7d4e1f8a6c2b9d0e4f7a1c-6b1d.service", "transient"),
            ("run-reports.service", "run-reports.service"),
            ("session-7.scope", "system"),
            ("", "system"),
        ] {
            assert_eq!(fold(unit), stream);
        }
    }

    #[test]
    fn our_own_unit_is_left_out_under_any_name() {
        let mut entry = Entry::default();
        entry.set(b"MESSAGE", b"hello", false);
        entry.set(b"_SYSTEMD_UNIT", b"user@1000.service", false);
        entry.set(b"_SYSTEMD_USER_UNIT", b"monitor.service", false);
        assert_eq!(entry.stream(None).as_deref(), Some("journal://user@.service"));
        assert_eq!(entry.stream(Some("monitor.service")), None);
    }
}
