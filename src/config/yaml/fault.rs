//! An error in a document, and which of the document's words it may show.

/// What is wrong with a document, and on which line.
#[derive(Debug, PartialEq)]
pub struct Fault {
    pub(super) line: Option<usize>,
    pub message: String,
}

impl Fault {
    pub(super) fn at(line: usize, message: String) -> Self {
        Self { line: Some(line), message }
    }
}

/// `word` in backticks after a space, or nothing if it could be a secret.
pub fn shown(word: &str) -> String {
    if is_plain(word) { format!(" `{word}`") } else { String::new() }
}

/// Whether it is too short and simple for a URL, a hash or a token.
pub fn is_plain(word: &str) -> bool {
    let digits = word.bytes().filter(u8::is_ascii_digit).count();
    word.len() <= 32
        && digits <= 2
        && word.chars().all(|c| c.is_alphanumeric() || "_-.< ".contains(c))
}
