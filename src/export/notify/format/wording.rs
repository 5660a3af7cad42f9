//! A notice in words, free of any markup.

use crate::client::Post;
use crate::detect::{EndReason, Shift};
use crate::export::notify::notice::Notice;
use crate::text::{printable, truncate};

pub const LINK_TEXT: &str = "Open the status page";

/// How much to say.
#[derive(Clone, Copy)]
pub struct Detail {
    /// Further streams are only counted.
    pub streams: usize,
    pub examples: usize,
    /// Of each name and line.
    pub chars: usize,
}

/// A wording as one service takes it.
pub struct Draft {
    pub post: Post,
    /// Whether it is within the service's limit on size.
    pub fits: bool,
}

pub enum Span {
    /// Our own words, which hold no markup.
    Own(String),
    /// A name or a line: printable, but otherwise anything.
    Quoted(String),
}

#[derive(Clone, Copy)]
pub enum Tone {
    Alarm,
    Relief,
    /// Worth knowing, with no hurry.
    Note,
    Test,
}

pub struct Wording {
    /// A word or two, all our own.
    pub title: &'static str,
    pub tone: Tone,
    /// Printable.
    pub host: String,
    pub lines: Vec<Vec<Span>>,
}

impl Wording {
    pub fn of(
        Notice { shift, streams, unwatched, .. }: &Notice,
        host: &str,
        detail: Detail,
    ) -> Self {
        let (title, tone) = match shift.end.map(|end| end.reason) {
            None if shift.recurring => ("Recurring shift", Tone::Note),
            None => ("Shift", Tone::Alarm),
            Some(EndReason::Settled) => ("Shift settled", Tone::Note),
            Some(EndReason::Unwatched) => ("Shift no longer watched", Tone::Note),
            Some(_) => ("Shift over", Tone::Relief),
        };
        let opening = if shift.end.is_some() { "The shift" } else { title };
        let mut line = Line { spans: Vec::new(), detail };
        line.own(format!("{opening} in ")).list(streams).own(" on ").quote(host);
        match shift.end.map(|end| end.reason) {
            Some(EndReason::Settled) => line.own(" goes on, and has settled as the new usual."),
            Some(EndReason::Unwatched) if unwatched.len() < streams.len() => line
                .own(" is no longer watched in ")
                .list(unwatched)
                .own(", where it may still be going on. Elsewhere it is over."),
            Some(EndReason::Unwatched) => {
                line.own(" is no longer watched, and may still be going on.")
            }
            Some(reason) => line.own(format!(" is over: {}.", reason.describe())),
            None => {
                if let Some(pod) = &shift.pod {
                    line.own(", from the pod ").quote(pod);
                }
                line.own(format!(". {}", shift.summary()))
            }
        };
        let mut lines = vec![line.spans];
        if shift.end.is_none() {
            lines.extend(evidence(shift, detail));
        }
        Self { title, tone, host: printable(host.as_bytes()).into(), lines }
    }

    pub fn of_test(host: &str) -> Self {
        let host = printable(host.as_bytes()).into_owned();
        let line = vec![
            Span::Own("This is a test from deltamon on ".into()),
            Span::Quoted(host.clone()),
            Span::Own(". Its notifications will arrive here.".into()),
        ];
        Self { title: "Test", tone: Tone::Test, host, lines: vec![line] }
    }

    /// All the lines, with `quote` applied to what is not ours.
    pub fn text(&self, quote: impl Fn(&str) -> String) -> String {
        let write = |span: &Span| match span {
            Span::Own(words) => words.clone(),
            Span::Quoted(text) => quote(text),
        };
        let lines = self.lines.iter().map(|line| line.iter().map(write).collect::<String>());
        lines.collect::<Vec<_>>().join("\n")
    }
}

/// The example lines, and the fingerprint.
fn evidence(shift: &Shift, detail: Detail) -> impl Iterator<Item = Vec<Span>> {
    let labels = std::iter::once("For example: ").chain(std::iter::repeat("And: "));
    let examples = labels.zip(shift.examples.iter().take(detail.examples).cloned());
    examples.chain([("Fingerprint: ", shift.fingerprint().to_string())]).map(
        move |(label, text)| {
            let mut line = Line { spans: Vec::new(), detail };
            line.own(label).quote(&text);
            line.spans
        },
    )
}

struct Line {
    spans: Vec<Span>,
    detail: Detail,
}

impl Line {
    fn own(&mut self, words: impl Into<String>) -> &mut Self {
        self.spans.push(Span::Own(words.into()));
        self
    }

    fn quote(&mut self, text: &str) -> &mut Self {
        let text = printable(text.as_bytes());
        self.spans.push(Span::Quoted(truncate(&text, self.detail.chars).into()));
        self
    }

    /// Such as "a, b and c", or "a, b and 5 more".
    fn list(&mut self, names: &[String]) -> &mut Self {
        for (index, name) in names.iter().enumerate().take(self.detail.streams) {
            if index > 0 {
                self.own(if index + 1 == names.len() { " and " } else { ", " });
            }
            self.quote(name);
        }
        match names.len().saturating_sub(self.detail.streams) {
            0 => self,
            more => self.own(format!(" and {more} more")),
        }
    }
}
