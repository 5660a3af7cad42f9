//! What the reader has typed to narrow the page.

/// Each word costs a search of every stream and incident.
const MAX_WORDS: usize = 8;

pub struct Filter(Vec<String>);

impl Filter {
    pub fn new(text: &str) -> Self {
        Self(text.split_whitespace().take(MAX_WORDS).map(str::to_lowercase).collect())
    }

    /// Whether every word is somewhere in the text, in any case. An empty filter does not ask for it.
    pub fn matches(&self, text: impl FnOnce() -> String) -> bool {
        self.0.is_empty() || {
            let text = text().to_lowercase();
            self.0.iter().all(|word| text.contains(word))
        }
    }
}
