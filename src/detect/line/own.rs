//! Recognises the lines of deltamon's own log, which come back in the logs that it watches.
//!
//! They tell of errors and of shifts, so judging them would let one shift cause the next. A line
//! that merely mentions deltamon, or quotes one of its lines, is not one of them.

use std::sync::LazyLock;

use memchr::memmem::Finder;

/// What each message of our log begins with, after its level.
pub const OWN_MARK: &str = "deltamon:";
const NAME: &str = "deltamon";
const LEVELS: [&str; 4] = ["DEBUG", "INFO", "WARN", "ERROR"];
const MONTHS: [&str; 12] =
    ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];

/// Where `text` first has our name, which every line of ours has.
pub fn find_own_name(text: &[u8]) -> Option<usize> {
    static FINDER: LazyLock<Finder> = LazyLock::new(|| Finder::new(NAME));
    FINDER.find(text)
}

/// Whether syslog names us as the line's program, or its message begins as ours do.
pub fn is_own(line: &[u8]) -> bool {
    if find_own_name(line).is_none() {
        return false;
    }
    let line = without_colours(&String::from_utf8_lossy(line));
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    if let Some((program, message)) = split_rfc5424(&words) {
        return program == NAME || is_marked(message);
    }
    let rest = after_time(&words);
    let after_host = match rest {
        [host, rest @ ..] if !host.ends_with(':') => rest,
        _ => &[],
    };
    // Compose puts `service |` before a container's lines.
    let after_prefix = after_host.strip_prefix(&["|"]).unwrap_or_default();
    let has_time = rest.len() < words.len();
    is_marked(rest)
        || is_marked(after_prefix)
        || is_tagged(rest)
        || has_time && is_tagged(after_host)
}

/// `TIME LEVEL deltamon:`, with any number of times, since whatever passes a line on may add one.
fn is_marked(message: &[&str]) -> bool {
    matches!(after_time(message), [level, OWN_MARK, ..] if LEVELS.contains(level))
}

/// `TAG: MESSAGE`. The tag may be that of a container or a script that runs us.
fn is_tagged(words: &[&str]) -> bool {
    let words = match words {
        // BusyBox writes the priority first, as in `daemon.warn`.
        [priority, rest @ ..]
            if priority.starts_with("daemon.") || priority.starts_with("user.") =>
        {
            rest
        }
        _ => words,
    };
    let [tag, message @ ..] = words else { return false };
    let Some(tag) = tag.strip_suffix(':') else { return false };
    match tag.strip_prefix(NAME) {
        Some(pid) if pid.starts_with('[') => true,
        // Without a process ID, this could be the middle of `cannot scrape deltamon: refused`.
        Some("") => after_time(message).first().is_some_and(|word| LEVELS.contains(word)),
        _ => is_marked(message),
    }
}

/// The program and the message of `<PRIORITY>1 TIME HOST PROGRAM PID ID DATA MESSAGE`.
fn split_rfc5424<'a>(words: &'a [&'a str]) -> Option<(&'a str, &'a [&'a str])> {
    let [version, _, _, program, _, _, rest @ ..] = words else { return None };
    if !version.starts_with('<') || !version.ends_with(">1") {
        return None;
    }
    let data = rest.iter().position(|word| *word == "-" || word.ends_with(']'))?;
    Some((program, &rest[data + 1..]))
}

fn after_time<'a>(words: &'a [&'a str]) -> &'a [&'a str] {
    let is_time = |word: &str| {
        let word = word.strip_prefix('<').and_then(|it| it.split_once('>')).map_or(word, |it| it.1);
        let is_numeric = |byte: u8| byte.is_ascii_digit() || b"-+:.,/TZ[]".contains(&byte);
        MONTHS.contains(&word) || word.bytes().all(is_numeric)
    };
    &words[words.iter().take_while(|word| is_time(word)).count()..]
}

/// A container with a terminal gets our colours, and rsyslog writes their escapes as `#033`.
fn without_colours(line: &str) -> String {
    let line = line.replace("#033[", "\x1b[");
    let mut parts = line.split("\x1b[");
    let first = parts.next().unwrap_or_default();
    let texts = parts.map(|part| part.split_once('m').map_or(part, |(_, text)| text));
    std::iter::once(first).chain(texts).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn our_lines_are_known_however_they_come_back() {
        let time = "2026-01-05T09:00:01.000001Z";
        let messages = [
            " WARN deltamon: cannot read a".to_owned(),
            format!("{time} ERROR deltamon: cannot read a"),
            format!("\x1b[2m{time}\x1b[0m \x1b[33m WARN\x1b[0m deltamon: cannot read a"),
            format!("#033[2m{time}#033[0m #033[32m INFO#033[0m deltamon: cannot read a"),
        ];
        for header in [
            "",
            "2026-01-05T09:00:01.000002Z ",
            "monitor-1  | ",
            "Jan  5 09:00:01 web1 deltamon[12]: ",
            "Jan  5 09:00:01 web1 deltamon: ",
            "Jan  5 09:00:01 192.0.2.1 3f2a9c0e5b7d[800]: ",
            "Jan  5 09:00:01 web1 daemon.err monitor[12]: ",
            "2026-01-05T09:00:01.000002+01:00 web1 start.sh[12]: ",
            "<30>Jan  5 09:00:01 monitor: ",
            "<30>Jan  5 09:00:01 web1 monitor: ",
            "<30>1 2026-01-05T09:00:01Z web1 monitor 12 - - ",
            r#"<30>1 - web1 monitor - - [a b="1"][c d="2"] "#,
        ] {
            for message in &messages {
                assert!(is_own(format!("{header}{message}").as_bytes()), "{header}{message}");
            }
        }
        for line in [
            "Jan  5 09:00:01 web1 deltamon[12]: message repeated 5 times: [ a]",
            "<30>1 - web1 deltamon 12 - - cannot read a",
        ] {
            assert!(is_own(line.as_bytes()), "{line}");
        }
    }

    #[test]
    fn lines_about_us_are_not_ours() {
        for line in [
            "Jan  5 09:00:01 web1 systemd[1]: deltamon.service: Failed with result 'signal'.",
            "Jan  5 09:00:01 web1 sshd[7]: Invalid user  WARN deltamon: from 192.0.2.1",
            "Jan  5 09:00:01 web1 sudo: deltamon[12]: refused",
            "Jan  5 09:00:01 sudo: deltamon[12]: refused",
            "Jan  5 09:00:01 deltamon sshd[7]: refused",
            "Jan  5 09:00:01 web1 deltamon-backup[7]: ERROR refused",
            "<30>1 - deltamon sshd 7 - - refused",
            "2026-01-05T09:00:01Z scraping deltamon: refused",
            "2026-01-05T09:00:01Z ERROR cannot reach deltamon: refused",
            r#"192.0.2.1 - - [05/Jan/2026:09:00:01 +0000] "GET / HTTP/1.1" 500 " WARN deltamon: a""#,
            "deltamon",
        ] {
            assert!(!is_own(line.as_bytes()), "{line}");
        }
    }
}
