//! What the layout of a line tells: where its message begins, and whether it is part of a trace.

/// The line after syslog's time, host and program, and that program.
///
/// Leaving them out gives a message the same words on every host, and in the journal.
pub fn split_syslog(line: &[u8]) -> Option<(&[u8], &[u8])> {
    let (time, rest) = match line {
        [b'A'..=b'Z', b'a'..=b'z', b'a'..=b'z', b' ', _, _, b' ', _, _, b':', ..] => {
            field(&line[7..])?
        }
        [b'0'..=b'9', _, _, _, b'-', _, _, b'-', _, _, b'T', ..] => field(line)?,
        _ => return None,
    };
    let (host, rest) = field(rest)?;
    let (tag, message) = field(rest)?;
    let program = tag.strip_suffix(b":")?;
    let is_host = host.iter().all(|byte| byte.is_ascii_alphanumeric() || b".-_".contains(byte));
    // Applications write "TIME LEVEL logger: " too, mostly in UTC.
    let is_application = time.ends_with(b"Z") || host.iter().all(u8::is_ascii_uppercase);
    (is_host && (program.ends_with(b"]") || !is_application)).then_some((program, message))
}

fn field(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let space = text.iter().take(80).position(|&byte| byte == b' ')?;
    Some((&text[..space], &text[space + 1..]))
}

/// The line after the time that the journal's lines begin with, or all of it.
pub fn after_time(line: &[u8]) -> &[u8] {
    match field(line) {
        Some(([b'0'..=b'9', _, _, _, b'-', .., b'Z'], rest)) => rest,
        _ => line,
    }
}

/// Whether a message only goes on from the line before, as the lines of a trace or a query do.
pub fn is_continuation(message: &[u8]) -> bool {
    let is_indented = [&b"\t"[..], b"  ", b"#011"].iter().any(|indent| message.starts_with(indent));
    let text = message.trim_ascii_start();
    // Some logs pad a level or a time on the left.
    let is_padded = || {
        let has_time = |part: &[u8; 5]| matches!(part, [b'0'..=b'9', b':', _, b'0'..=b'9', b':']);
        let level = text.iter().take_while(|byte| byte.is_ascii_uppercase()).count();
        (4..=5).contains(&level) && text.get(level) == Some(&b' ')
            || text.array_windows().take(24).any(has_time)
    };
    is_indented && !is_padded()
        || is_numbered(text)
        || text.starts_with(b"at ") && text.ends_with(b")")
}

/// As the frames of PHP and of debuggers are.
fn is_numbered(text: &[u8]) -> bool {
    let Some(rest) = text.strip_prefix(b"#") else { return false };
    let digits = rest.iter().take_while(|byte| byte.is_ascii_digit()).count();
    (1..=3).contains(&digits)
        && matches!(rest[digits..], [b' ', b'/' | b'[' | b'{' | b' ' | b'0', ..])
}

/// Whether a line is a frame of a Linux kernel's trace, such as `do_exit+0x2c/0x47`.
pub fn is_kernel_frame(program: &[u8], message: &[u8]) -> bool {
    program == b"kernel" && memchr::memmem::find(message, b"+0x").is_some()
}

/// Whether a continuation is a frame of a stack trace, in the manner of any common language.
pub fn is_frame(message: &[u8]) -> bool {
    let text = message.strip_prefix(b"#011").unwrap_or(message).trim_ascii_start();
    let names_a_line = || {
        memchr::memmem::find(text, b", line ").is_some()
            || [b".go:", b".rb:"].iter().any(|suffix| memchr::memmem::find(text, *suffix).is_some())
    };
    text.starts_with(b"at ") || text.starts_with(b"File \"") || is_numbered(text) || names_a_line()
}
