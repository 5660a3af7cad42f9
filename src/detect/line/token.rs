//! Cuts a line into tokens: words, numbers, dotted names and paths.

pub const LETTER: u8 = 1;
pub const DIGIT: u8 = 2;
/// Joins the parts of a name.
pub const JOINER: u8 = 4;
/// Makes a token a path or an address.
pub const SLASH: u8 = 8;
pub const NOT_ASCII: u8 = 16;

/// By byte; 0 for those that separate tokens.
const TRAITS: [u8; 256] = {
    let mut traits = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        traits[byte] = match byte as u8 {
            b'a'..=b'z' | b'A'..=b'Z' => LETTER,
            b'0'..=b'9' => DIGIT,
            b'_' | b'-' | b'.' | b'+' | b'%' => JOINER,
            b'/' | b'\\' | b'@' => SLASH,
            0x80.. => NOT_ASCII | LETTER,
            _ => 0,
        };
        byte += 1;
    }
    traits
};

/// The first token of `text`, the traits of its bytes, and the text after it.
#[inline]
pub fn next_token(text: &[u8]) -> Option<(&[u8], u8, &[u8])> {
    let traits_at = |at: usize| text.get(at).map_or(0, |&byte| TRAITS[usize::from(byte)]);
    let mut start = 0;
    while traits_at(start) & !JOINER == 0 {
        // A colour code would stick to the word after it.
        start += match text.get(start..).filter(|rest| !rest.is_empty())? {
            [0x1b, b'[', code @ ..] => {
                3 + code.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b';').count()
            }
            _ => 1,
        };
    }
    let (mut end, mut traits) = (start, 0);
    loop {
        for &byte in &text[end..] {
            let this = TRAITS[usize::from(byte)];
            if this == 0 || byte == b'.' {
                break;
            }
            (traits, end) = (traits | this, end + 1);
        }
        // A full stop ends a token, and the apostrophe of "can't" does not.
        match text[end..] {
            [b'.', ..] if traits_at(end + 1) & !JOINER != 0 => traits |= JOINER,
            [b'\'', b't', ..] if traits_at(end + 2) == 0 => {}
            _ => break,
        }
        end += 1;
    }
    Some((&text[start..end], traits, &text[end..]))
}
