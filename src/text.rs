//! Untrusted bytes as safe text, and numbers and times as people read them.

use std::borrow::Cow;
use std::fmt::Display;
use std::path::Path;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// `bytes` as one line that cannot steer a terminal or reorder the text around it.
///
/// Backslashes are left alone, so this is readable but not reversible.
pub fn printable(bytes: &[u8]) -> Cow<'_, str> {
    escape(bytes, is_unsafe)
}

/// A printable name for `path` that no other path has.
pub fn path_label(path: &Path) -> String {
    let bytes = path.as_os_str().as_encoded_bytes();
    escape(bytes, |c| c == '\\' || is_unsafe(c)).into_owned()
}

/// At most `max_chars` characters of `text`, the last of them an ellipsis if any are left out.
pub fn truncate(text: &str, max_chars: usize) -> Cow<'_, str> {
    if text.chars().nth(max_chars).is_none() {
        return Cow::Borrowed(text);
    }
    let kept = text.chars().take(max_chars.saturating_sub(1));
    Cow::Owned(kept.chain(['…']).take(max_chars).collect())
}

/// `number` with commas between its thousands.
pub fn grouped(number: u64) -> String {
    match number / 1000 {
        0 => number.to_string(),
        thousands => format!("{},{:03}", grouped(thousands), number % 1000),
    }
}

/// A count of bytes in binary units, such as `1.5 MiB`.
pub fn size(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().iec().to_string()
}

/// The smallest unit that [`rfc3339`] shows.
#[derive(Clone, Copy, Debug)]
pub enum Precision {
    Seconds,
    Millis,
    Micros,
}

/// `time` in UTC, such as `2026-03-01T09:00:00Z`, clamped to the years 1970 to 9999.
pub fn rfc3339(time: SystemTime, precision: Precision) -> impl Display {
    // humantime panics or fails outside those years, and a file's time can be anything.
    let end_of_9999 = UNIX_EPOCH + Duration::new(253_402_300_799, 999_999_999);
    let time = time.clamp(UNIX_EPOCH, end_of_9999);
    match precision {
        Precision::Seconds => humantime::format_rfc3339_seconds(time),
        Precision::Millis => humantime::format_rfc3339_millis(time),
        Precision::Micros => humantime::format_rfc3339_micros(time),
    }
}

/// Controls, line separators, and the marks that change the direction of text.
fn is_unsafe(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

fn escape(bytes: &[u8], needs_escape: impl Fn(char) -> bool) -> Cow<'_, str> {
    if let Ok(text) = str::from_utf8(bytes)
        && !text.contains(&needs_escape)
    {
        return Cow::Borrowed(text);
    }
    let mut escaped = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match u8::try_from(c) {
                _ if !needs_escape(c) => escaped.push(c),
                Ok(ascii @ ..0x80) => escaped.extend(ascii.escape_ascii().map(char::from)),
                _ => escaped.extend(c.escape_unicode()),
            }
        }
        escaped.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    Cow::Owned(escaped)
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use super::*;

    #[test]
    fn escapes_what_a_terminal_would_obey() {
        assert_eq!(printable(b"\x1b[2Ja\r\n\xff"), r"\x1b[2Ja\r\n\xff");
        assert_eq!(printable("\u{9b}a\u{202e}".as_bytes()), r"\u{9b}a\u{202e}");
        assert_eq!(printable(r#"δ "é" C:\"#.as_bytes()), r#"δ "é" C:\"#);
    }

    #[test]
    fn different_paths_have_different_labels() {
        let names: [&[u8]; 5] = [b"\x85", br"\x85", b"\xc2\x85", b"\n", br"\n"];
        let labels = names.map(|name| path_label(Path::new(OsStr::from_bytes(name))));
        assert_eq!(labels, [r"\x85", r"\\x85", r"\u{85}", r"\n", r"\\n"]);
    }

    #[test]
    fn truncates_by_characters() {
        assert_eq!(truncate("δδδ", 3), "δδδ");
        assert_eq!(truncate("δδδδ", 3), "δδ…");
        assert_eq!(truncate("δ", 0), "");
    }

    #[test]
    fn writes_times_at_each_precision_and_clamps_them() {
        let time = UNIX_EPOCH + Duration::from_nanos(86_400_123_456_789);
        let ages = Duration::from_secs(1 << 40);
        for (time, precision, expected) in [
            (time, Precision::Seconds, "1970-01-02T00:00:00Z"),
            (time, Precision::Millis, "1970-01-02T00:00:00.123Z"),
            (time, Precision::Micros, "1970-01-02T00:00:00.123456Z"),
            (time - ages, Precision::Seconds, "1970-01-01T00:00:00Z"),
            (time + ages, Precision::Micros, "9999-12-31T23:59:59.999999Z"),
        ] {
            assert_eq!(rfc3339(time, precision).to_string(), expected);
        }
    }

    #[test]
    fn writes_numbers_for_people() {
        assert_eq!(grouped(999), "999");
        assert_eq!(grouped(1_002_030), "1,002,030");
        assert_eq!(size(3 << 19), "1.5 MiB");
    }
}
