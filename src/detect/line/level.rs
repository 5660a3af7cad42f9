//! Reads levels that are written as a number or a letter.

use super::lexicon::Hint;

/// The level that a line begins with, as klog's `E0305` and syslog's `<11>` are.
pub fn leading(line: &[u8]) -> Option<Hint> {
    match line {
        [letter, b'0' | b'1', b'0'..=b'9', b'0'..=b'3', b'0'..=b'9', b' ', ..]
        | [letter, b',', b' ', b'[', ..] => of_letter(*letter),
        [b'<', rest @ ..] => {
            let digits = rest.iter().take(4).position(|&byte| byte == b'>')?;
            of_syslog(number(&rest[..digits])? % 8)
        }
        _ => None,
    }
}

/// The level that `value` is, if `key` names one.
pub fn named(key: &[u8], value: &[u8]) -> Option<Hint> {
    match (key, value) {
        (b"level" | b"lvl" | b"severity" | b"s", &[letter @ b'A'..=b'Z']) => of_letter(letter),
        // GELF has syslog's numbers, and pino and bunyan count in tens.
        (b"level" | b"severity" | b"PRIORITY", [_]) => of_syslog(number(value)?),
        (b"level", [b'1'..=b'3', b'0']) => Some(Hint::Routine),
        (b"level", b"40") => Some(Hint::Warning),
        (b"level", b"50" | b"60") => Some(Hint::Error),
        _ => None,
    }
}

fn of_letter(letter: u8) -> Option<Hint> {
    match letter {
        b'E' | b'F' => Some(Hint::Error),
        b'W' => Some(Hint::Warning),
        b'I' | b'D' => Some(Hint::Routine),
        _ => None,
    }
}

/// Go's slog gives 0 to its INFO, and syslog's own 0 is too rare to miss.
fn of_syslog(severity: u8) -> Option<Hint> {
    match severity {
        1..=3 => Some(Hint::Error),
        4 => Some(Hint::Warning),
        _ => None,
    }
}

fn number(digits: &[u8]) -> Option<u8> {
    str::from_utf8(digits).ok()?.parse().ok()
}
