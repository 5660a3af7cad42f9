//! Hides addresses, numbers and token-like strings in an example line.
//!
//! It errs towards hiding: a word stays only if it has no digit and reads like a word or a name,
//! and a number only if it is `readable`.

mod readable;

use self::readable::readable;

/// The value after one of these, or after a key that ends in one, is hidden whatever it looks like.
const SECRET_KEYS: [&str; 16] = [
    "password",
    "passwort",
    "passwd",
    "passphrase",
    "pass",
    "pwd",
    "secret",
    "token",
    "key",
    "auth",
    "authorization",
    "credential",
    "credentials",
    "cookie",
    "session",
    "signature",
];
/// These introduce a secret with nothing but a space.
const SCHEMES: [&str; 2] = ["bearer", "basic"];

pub fn mask(line: &[u8]) -> Vec<u8> {
    let mut masked = Vec::with_capacity(line.len());
    let text = String::from_utf8_lossy(line);
    // Binary data is hidden from its first odd byte on; a stray accent is not binary.
    let odd = |c: char| {
        c == char::REPLACEMENT_CHARACTER || c.is_control() && !matches!(c, '\t' | '\r' | '\x1b')
    };
    let binary = 5 * text.matches(odd).count() > text.chars().count();
    match text.find(odd).filter(|_| binary) {
        Some(first) => {
            mask_text(&text[..first], &mut masked);
            masked.extend(b"<binary>");
        }
        None => mask_text(&text, &mut masked),
    }
    masked
}

fn mask_text(mut rest: &str, masked: &mut Vec<u8>) {
    while let Some(start) = rest.find(char::is_alphanumeric) {
        masked.extend(rest[..start].bytes());
        rest = &rest[start..];
        let kept = || readable(masked, rest.as_bytes()).map(|length| (length, &rest[..length]));
        if let Some((length, shown)) = address(rest).or_else(kept).or_else(|| encoded(rest)) {
            masked.extend(shown.bytes());
            rest = &rest[length..];
            continue;
        }
        let (word, after) = rest.split_at(span(rest, char::is_alphanumeric));
        masked.extend(mask_word(word).bytes());
        rest = after;
        if let Some((gap, length)) = secret(masked, word, after) {
            masked.extend(after[..gap].bytes().chain(*b"<token>"));
            rest = &after[gap + length..];
        }
    }
    masked.extend(rest.bytes());
}

/// The length of the run of such characters at the start of `text`, looking only so far ahead
/// that masking stays linear. A longer run is taken in pieces.
fn span(text: &str, belongs: impl Fn(char) -> bool) -> usize {
    text.chars().take(256).take_while(|&c| belongs(c)).map(char::len_utf8).sum()
}

/// An e-mail, IP or hardware address at the start of `text`.
fn address(text: &str) -> Option<(usize, &'static str)> {
    let in_mailbox = |c: char| c.is_alphanumeric() || "._%+-".contains(c);
    let local = span(text, in_mailbox);
    if let Some(host) = text[local..].strip_prefix('@').map(|host| span(host, in_mailbox))
        && host > 0
    {
        return Some((local + 1 + host, "<addr>"));
    }
    let dotted = text[..span(text, |c| c.is_ascii_digit() || c == '.')].trim_end_matches('.');
    if dotted.parse::<std::net::Ipv4Addr>().is_ok() {
        return Some((dotted.len(), "<addr>"));
    }
    let hex = text[..span(text, |c| c.is_ascii_hexdigit() || c == ':')].trim_end_matches(':');
    let hardware = hex.len() == 17 && hex.split(':').all(|part| part.len() == 2);
    let whole = !text[hex.len()..].starts_with(char::is_alphanumeric);
    (whole && (hardware || hex.parse::<std::net::Ipv6Addr>().is_ok()))
        .then_some((hex.len(), "<addr>"))
}

/// A UUID, or Base64 or the like, at the start of `text`. Its signs cut it into pieces that might
/// pass for words, but it jumps between cases and digits far more often than a path or a name.
fn encoded(text: &str) -> Option<(usize, &'static str)> {
    let belongs = |c: char| c.is_ascii_alphanumeric() || "+/_-".contains(c);
    let length = span(text, belongs);
    let jumps = text.as_bytes()[..length].array_windows().filter(|[a, b]| {
        let both = a.is_ascii_alphanumeric() && b.is_ascii_alphanumeric();
        both && (a.is_ascii_digit() != b.is_ascii_digit()
            || a.is_ascii_lowercase() && b.is_ascii_uppercase())
    });
    let hex = text[..length].bytes().all(|byte| byte.is_ascii_hexdigit() || byte == b'-');
    (length >= 20 && (hex || 5 * jumps.count() >= length))
        .then(|| (text.find(|c| !belongs(c)).unwrap_or(text.len()), "<token>"))
}

fn mask_word(word: &str) -> std::borrow::Cow<'_, str> {
    let runs: Vec<&str> = word.split(char::is_numeric).filter(|run| !run.is_empty()).collect();
    let letters: usize = runs.iter().map(|run| run.len()).sum();
    let hex = word.len() >= 8 && word.bytes().all(|byte| byte.is_ascii_hexdigit());
    match runs[..] {
        [] => "<n>".into(),
        _ if hex => "<token>".into(),
        [_] if letters == word.len() && reads_like_a_name(word) => word.into(),
        // A unit, a numbered name, or the T of a date: 250ms, eth0, 21T05.
        [run]
            if letters < word.len()
                && word.len() - letters <= 6
                && (letters <= 2 || is_plain(run)) =>
        {
            let number = |present: bool| if present { "<n>" } else { "" };
            [number(!word.starts_with(run)), run, number(!word.ends_with(run))].concat().into()
        }
        _ => "<token>".into(),
    }
}

fn is_plain(word: &str) -> bool {
    word.len() <= 12 && !word.chars().skip(1).any(char::is_uppercase)
}

/// Words and CamelCase names change case seldom, and random letters every other time.
fn reads_like_a_name(word: &str) -> bool {
    let bytes = word.as_bytes();
    let humps = bytes
        .windows(2)
        .filter(|pair| pair[0].is_ascii_lowercase() && pair[1].is_ascii_uppercase())
        .count();
    let capitals = bytes.iter().filter(|byte| byte.is_ascii_uppercase()).count();
    if humps == 0 {
        !word.is_ascii() || word.len() < 24
    } else {
        word.len() < 8 || (5 * humps <= word.len() && 3 * capitals <= word.len() + 2)
    }
}

/// If `word`, which `before` ends in, introduces a secret: where in `after` that starts, and its length.
fn secret(before: &[u8], word: &str, after: &str) -> Option<(usize, usize)> {
    let word = word.to_ascii_lowercase();
    if let Some(authority) = after.strip_prefix("://") {
        let authority = &authority[..span(authority, |c| c != '/' && !c.is_whitespace())];
        return authority.rfind('@').map(|length| (3, length));
    }
    let gap = span(after, |c| " \t\"'\\=:>".contains(c));
    // "auth: signed in" names a logger, and "auth=..." a secret.
    let is_label = &after[..gap] == ": " && ["auth", "session"].contains(&word.as_str());
    let is_flag = before[..before.len().saturating_sub(word.len())].ends_with(b"--");
    // As in SQL and XML.
    let is_enclosed = word.starts_with("passw") && after[..gap].contains(['\'', '>']);
    let assigned = (after[..gap].contains(['=', ':']) || is_flag || is_enclosed)
        && !is_label
        && SECRET_KEYS.iter().any(|key| word.ends_with(key));
    if !(assigned || gap == 1 && SCHEMES.contains(&word.as_str())) {
        return None;
    }
    let value = &after[gap..];
    let end = match after[..gap].chars().next_back() {
        Some(quote @ ('"' | '\'')) => value.find(quote),
        // A header's value may be several words.
        _ if word.ends_with("authorization") || word.ends_with("cookie") => value.find('"'),
        _ => value.find(|c: char| c.is_whitespace() || "&\"<".contains(c)),
    };
    Some((gap, end.unwrap_or(value.len()))).filter(|&(_, length)| length > 0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn masked(line: impl AsRef<[u8]>) -> String {
        String::from_utf8(mask(line.as_ref())).unwrap()
    }

    #[test]
    fn hides_values_and_keeps_the_message() {
        for (line, expected) in [
            (
                "2026-03-01T10:00:59Z took 250ms on eth0",
                "2026-03-01T10:00:59Z took <n>ms on eth<n>",
            ),
            ("from 10.1.2.3:5432 and [fe80::ab:cd]", "from <addr>:<n> and [<addr>]"),
            ("link aa:bb:cc:dd:ee:ff, mail ann.lee+x@example.org", "link <addr>, mail <addr>"),
            ("id=123e4567-e89b-12d3-a456-426614174000 of deadbeefcafe", "id=<token> of <token>"),
            (
                "GET /api/orders/17/items?api_key=letmein&page=two",
                "GET /api/orders/<n>/items?api_key=<token>&page=two",
            ),
            (
                r#"{"password": "open sesame", "ok": true}"#,
                r#"{"password": "<token>", "ok": true}"#,
            ),
            ("auth: signed in, session=abc", "auth: signed in, session=<token>"),
            ("run --password sunshine now", "run --password <token> now"),
            ("WITH PASSWORD 'sun shine'", "WITH PASSWORD '<token>'"),
            ("<password>sunshine</password>", "<password><token></password>"),
            ("Authorization: Digest some words", "Authorization: <token>"),
            (
                "sent Bearer abc.def to postgres://app:hunter@db/shop",
                "sent Bearer <token> to postgres://<token>@db/shop",
            ),
            (
                "IllegalStateException in std::io::Error, Größe",
                "IllegalStateException in std::io::Error, Größe",
            ),
        ] {
            assert_eq!(masked(line), expected);
        }
    }

    #[test]
    fn leaves_times_and_statuses_and_no_other_number() {
        for line in [
            "Mar  5 06:07:08 exited, status=1/FAILURE, exit code 137",
            "[Tue Mar 05 06:07:08.123456 2024] [Errno 111] failed (111: Connection refused)",
            "2024/03/05 06:07:08,250 GET /orders 502",
            r#"{"ts":1709618828.25,"msg":"HTTP 503, code=502"}"#,
            r#"[05/Mar/2024:06:07:08 -0500] "GET / HTTP/1.1" 503"#,
            r#"{"time":"2024-03-05T06:07:08.1+01:00","status": 500}"#,
        ] {
            assert_eq!(masked(line), line);
        }
        for (line, expected) in [
            ("born 1984-03-05, security code 123", "born <n>-<n>-<n>, security code <n>"),
            (r#""GET /rooms/404 HTTP/1.1" 200 417"#, r#""GET /rooms/<n> HTTP/1.1" 200 <n>"#),
            ("link 12:34:56:78:90:12 status 4711", "link <addr> status <n>"),
        ] {
            assert_eq!(masked(line), expected);
        }
    }

    #[test]
    fn random_tokens_hardly_ever_show_even_in_part() {
        let mut rng = fastrand::Rng::with_seed(1);
        let letters = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
        let mut leaks = 0;
        for _ in 0..2000 {
            let token: Vec<u8> =
                (0..rng.usize(24..200)).map(|_| letters[rng.usize(..64)]).collect();
            let shown = mask(&[b"body ", &token[..]].concat());
            let leaked = token.windows(16).any(|part| shown.windows(16).any(|other| other == part));
            leaks += usize::from(leaked);
        }
        // A few random strings do read like names.
        assert!(leaks <= 4, "{leaks}");
    }

    #[test]
    fn binary_is_hidden_and_a_legacy_accent_is_not() {
        assert_eq!(masked(b"got \x00\x9c\xffab\x01\xfe\x02"), "got <binary>");
        assert_eq!(masked(b"caf\xe9 is closed"), "caf\u{fffd} is closed");
    }
}
