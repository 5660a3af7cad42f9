//! Disarms untrusted text, so that it reads the same but is neither markup, a mention nor a link.
//!
//! Services disagree on escaping, and some find links even in code, or in the preview that a phone
//! shows. So nothing is escaped: three characters are replaced, and the rest of what a parser looks
//! for is split by a space of no width.

const BREAK: char = '\u{200b}';

/// `text` must be printable, and so one line.
pub fn inert(text: &str) -> String {
    let mut result = String::with_capacity(text.len());
    for (at, c) in text.char_indices() {
        let (before, after) = (&text[..at], &text[at + c.len_utf8()..]);
        let goes_on = after.starts_with(|next: char| !next.is_whitespace());
        let is_digit = |c: char| c.is_ascii_digit();
        match c {
            '`' => result.push('\''),
            '<' => result.push('‹'),
            '>' => result.push('›'),
            '.' if is_log_suffix(before, after) => result.push(c),
            ':' if before.ends_with(is_digit) && after.starts_with(is_digit) => result.push(c),
            // On both sides: some take whatever follows `www.` or `http:` for an address. Browsers
            // read the last three as dots.
            '.' | ':' | '。' | '．' | '｡' if goes_on => result.extend([BREAK, c, BREAK]),
            // Mentions, entities, Markdown's links, and the functions of Adaptive Cards.
            '@' | '&' | ']' | '{' if goes_on => result.extend([c, BREAK]),
            // It could escape the end of a code span.
            '\\' if after.is_empty() => result.extend([c, BREAK]),
            _ => result.push(c),
        }
    }
    result
}

/// `text` as a code span that it can't leave.
pub fn code(text: &str) -> String {
    // Two backticks with nothing between them would open a span, not make one.
    if text.trim().is_empty() { format!("`{BREAK}`") } else { format!("`{}`", inert(text)) }
}

/// No domain ends in `.log`, and people copy the names of files that do.
fn is_log_suffix(before: &str, after: &str) -> bool {
    after == "log" && !before.to_ascii_lowercase().contains("www")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_a_parser_looks_for_is_split() {
        for (text, expected) in [
            ("`<!here>`", "'‹!here›'"),
            ("@all a@b.co", "@|all a@|b|.|co"),
            ("www.a。com 10.0.0.1:80", "www|.|a|。|com 10|.|0|.|0|.|1:80"),
            ("http://a tel:1", "http|:|//a tel|:|1"),
            ("[a](/b) &#64; {{DATE", "[a]|(/b) &|#64; {|{|DATE"),
            (r"C\", r"C\|"),
            ("a.com/b.log", "a|.|com/b.log"),
            ("www.log", "www|.|log"),
        ] {
            assert_eq!(inert(text).replace(BREAK, "|"), expected);
        }
    }

    #[test]
    fn ordinary_text_is_left_alone() {
        for text in ["/var/log/app.log", "12:30:01 ERROR [db] failed: no route. Retrying."] {
            assert_eq!(inert(text), text);
        }
    }
}
