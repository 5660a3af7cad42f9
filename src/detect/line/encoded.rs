//! Recognises encoded and binary data in a line.

/// A shorter run of Base64 is likely to be an id.
const SHORTEST_BASE64: usize = 32;
/// Longer than a SHA-512 digest.
const SHORTEST_HEX: usize = 130;
/// After a word such as "token", less will do.
const SHORTEST_SECRET: usize = 20;

/// Whether `text` holds encoded data.
pub fn is_encoded(text: &[u8], follows_secret: bool) -> bool {
    // Most tokens are short, and this spares them a call.
    text.len() >= SHORTEST_SECRET && has_encoded_run(text, follows_secret)
}

#[inline(never)]
fn has_encoded_run(text: &[u8], follows_secret: bool) -> bool {
    let (base64, hex) = match follows_secret {
        true => (SHORTEST_SECRET, SHORTEST_SECRET),
        false => (SHORTEST_BASE64, SHORTEST_HEX),
    };
    let is_data = |run: &[u8]| {
        run.len() >= base64 && looks_random(run)
            || run.len() >= hex && run.iter().all(u8::is_ascii_hexdigit)
    };
    text.len() >= base64
        && text.split(|byte| !(byte.is_ascii_alphanumeric() || b"+/_-".contains(byte))).any(is_data)
}

/// Random Base64 has both cases, and jumps between cases and digits at 4 places in 10. Names in
/// CamelCase do so at 2 or fewer.
fn looks_random(run: &[u8]) -> bool {
    let count = |is_wanted: fn(&u8) -> bool| run.iter().filter(|byte| is_wanted(byte)).count();
    let jumps = run.array_windows().filter(|[a, b]| {
        a.is_ascii_alphanumeric()
            && b.is_ascii_alphanumeric()
            && (a.is_ascii_digit() != b.is_ascii_digit()
                || a.is_ascii_lowercase() && b.is_ascii_uppercase())
    });
    let rarer_case = count(u8::is_ascii_uppercase).min(count(u8::is_ascii_lowercase));
    5 * rarer_case >= run.len() && 4 * jumps.count() >= run.len()
}

/// Random bytes are one in nine controls. Text in any encoding has next to none.
pub fn is_binary(line: &[u8]) -> bool {
    let controls = line
        .iter()
        .map(|&byte| u16::from((byte < b' ') & (byte != b'\t') & (byte != 0x1b)))
        .fold(0, u16::wrapping_add);
    controls >= 4 && 20 * usize::from(controls) >= line.len()
}

/// Whether the line has a longer run of hexadecimal, with or without spaces, than an id would be.
pub fn holds_hex_dump(line: &[u8]) -> bool {
    line.split(|&byte| !(byte.is_ascii_hexdigit() || byte == b' ')).any(|run| {
        run.len() > 44 && 2 * run.iter().filter(|&&byte| byte == b' ').count() <= run.len()
    })
}
