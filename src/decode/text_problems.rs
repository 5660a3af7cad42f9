//! Notices what decoding does not undo, such as a legacy code page, so that the user can be told.

/// Such problems show early, and checking everything would cost speed.
const CHECKED_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct TextProblems {
    checked: usize,
    has_bad_utf8: bool,
    has_cr: bool,
    has_lf: bool,
}

impl TextProblems {
    pub fn see(&mut self, decoded: &[u8]) {
        let bytes = &decoded[..decoded.len().min(CHECKED_BYTES - self.checked)];
        self.checked += bytes.len();
        self.has_bad_utf8 |= !could_be_utf8(bytes);
        self.has_cr |= bytes.contains(&b'\r');
        self.has_lf |= bytes.contains(&b'\n');
    }

    pub fn name(&self) -> Option<&'static str> {
        if self.has_bad_utf8 {
            Some("not UTF-8")
        } else {
            (self.has_cr && !self.has_lf).then_some("lines end in CR alone")
        }
    }
}

/// Whether `bytes` is UTF-8 but for characters that are cut at either end.
fn could_be_utf8(bytes: &[u8]) -> bool {
    let cut = bytes.iter().take(3).take_while(|&&byte| byte & 0xc0 == 0x80).count();
    str::from_utf8(&bytes[cut..]).err().is_none_or(|error| error.error_len().is_none())
}
