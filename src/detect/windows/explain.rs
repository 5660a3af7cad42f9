//! Reads the window that confirmed a shift, to say which kind it is and which lines show it.

use std::collections::HashMap;

use super::baseline::Baseline;
use super::past_shifts::Signature;
use super::signal::{FLOOD_LONG_RATIO, Measure, NOISE_DELTA_RATIO, WindowSample};
use super::vocabulary::{Tally, tally};
use super::wording;
use crate::detect::line::{Line, Topic, encoded};
use crate::detect::shift::{EXAMPLES, Kind};
use crate::sorting::Sort;

/// What a shift is made of.
pub struct Explanation<'a> {
    pub kind: Kind,
    /// Whether what is unusual in it hardly repeats, as in encoded data.
    pub noisy: bool,
    /// Whether its first example is encoded, binary or a dump.
    pub shows_data: bool,
    /// Whether its first example is a request or the like, whose mix outsiders decide.
    pub shows_visit: bool,
    pub examples: Vec<&'a [u8]>,
    pub signature: Signature,
}

/// The lines of a window that share a template.
struct LineGroup<'a> {
    first: &'a [u8],
    lines: usize,
    bytes: usize,
    /// Its bytes, times the share of its wording that is in surplus.
    surplus_bytes: f64,
    /// The most 4-byte substrings that one of its lines has all to itself.
    unique: usize,
    densest: &'a [u8],
}

/// Explains a shift whose steps average `present`, from its latest window.
pub fn explain<'a>(
    window: &'a [u8],
    present: &WindowSample,
    baseline: &Baseline,
    surplus: impl Fn(Tally) -> u16,
) -> Explanation<'a> {
    let tallies = tally(&wording::phrases(window));
    let surplus: Vec<(Tally, u16)> = tallies.iter().map(|&tally| (tally, surplus(tally))).collect();
    let shares = surplus
        .iter()
        .map(|(tally, extra)| (tally.phrase, f64::from(*extra) / f64::from(tally.count)));
    let groups = group_lines(window, &shares.collect());
    let unrepeated = surplus.iter().filter(|(tally, extra)| tally.count == 1 && *extra > 0).count();
    let all: usize = surplus.iter().map(|(_, extra)| usize::from(*extra)).sum();
    let densest = groups.iter().max_by_key(|group| group.unique).map(|it| it.densest);
    // The lines of a boot hardly repeat either, but they are words.
    let noisy = present[Measure::Delta] > NOISE_DELTA_RATIO
        || 2 * unrepeated > all && densest.is_some_and(holds_data);
    let kind = classify(present, baseline, &groups, noisy);

    // A flood of familiar text has no surplus to be known by, so it goes by all that it repeats.
    let familiar = kind == Kind::MoreRepetitive && present[Measure::Surplus] < 0.1;
    let marks = surplus.iter().filter(|(tally, extra)| tally.count > 1 && (familiar || *extra > 0));
    let examples = examples(kind, groups);
    Explanation {
        kind,
        noisy,
        shows_data: noisy || examples.first().is_some_and(|line| holds_data(line)),
        shows_visit: examples.first().is_some_and(|line| topic(line) == Some(Topic::Visit)),
        examples,
        signature: Signature::new(
            kind,
            present[Measure::Delta],
            marks.map(|(tally, _)| tally.phrase),
        ),
    }
}

fn classify(
    present: &WindowSample,
    baseline: &Baseline,
    groups: &[LineGroup],
    noisy: bool,
) -> Kind {
    let (delta, usual) = (present[Measure::Delta], baseline.band(Measure::Delta));
    let all_surplus: f64 = groups.iter().map(|group| group.surplus_bytes).sum();
    let text: usize = groups.iter().map(|group| group.bytes).sum();
    let flood = groups.iter().find(|group| {
        let explains_surplus = group.surplus_bytes > 0.75 * all_surplus && group.bytes > text / 5;
        group.lines >= 8 && (explains_surplus || group.bytes > text * 9 / 10)
    });
    let wording_as_usual = present[Measure::Surplus] < baseline.band(Measure::Surplus).high + 0.1;

    let rose = delta > usual.high && delta > usual.median * 1.25;
    let fell =
        delta < usual.low / 1.5 || present[Measure::Long] < baseline.band(Measure::Long).low / 1.5;
    let dumps = flood.is_some_and(|group| holds_data(group.densest));
    // Another program's lines can be more repetitive than ours without being a loop.
    let repeats = present[Measure::Novelty] < 0.5 || present[Measure::Long] < FLOOD_LONG_RATIO;
    if rose && (noisy || dumps || wording_as_usual) {
        Kind::LessRepetitive
    } else if fell && repeats || flood.is_some() {
        Kind::MoreRepetitive
    } else {
        Kind::NewContent
    }
}

fn holds_data(line: &[u8]) -> bool {
    // A line's topic goes by its start, and a payload may come last.
    encoded::is_encoded(line, false) || encoded::is_binary(line) || encoded::holds_hex_dump(line)
}

fn topic(line: &[u8]) -> Option<Topic> {
    match Line::read(line) {
        Line::Message(shape) => Some(shape.topic),
        _ => None,
    }
}

/// Groups the window's lines by template, in order of first appearance.
fn group_lines<'a>(window: &'a [u8], surplus_shares: &HashMap<u32, f64>) -> Vec<LineGroup<'a>> {
    let mut quads: HashMap<&[u8], usize> = HashMap::new();
    for quad in window.windows(4) {
        *quads.entry(quad).or_default() += 1;
    }
    let mut places: HashMap<u32, usize> = HashMap::new();
    let mut groups: Vec<LineGroup> = Vec::new();
    for line in whole_lines(window).split(|&byte| byte == b'\n') {
        if line.trim_ascii().is_empty() {
            continue;
        }
        let phrases = wording::phrases(line);
        let surplus: f64 = phrases.iter().filter_map(|phrase| surplus_shares.get(phrase)).sum();
        let unique = line.windows(4).filter(|quad| quads[quad] == 1).count();
        let place = *places.entry(wording::template(line)).or_insert(groups.len());
        if place == groups.len() {
            groups.push(LineGroup {
                first: line,
                lines: 0,
                bytes: 0,
                surplus_bytes: 0.0,
                unique,
                densest: line,
            });
        }
        let group = &mut groups[place];
        group.lines += 1;
        group.bytes += line.len();
        group.surplus_bytes += line.len() as f64 * surplus / phrases.len().max(1) as f64;
        if unique > group.unique {
            (group.unique, group.densest) = (unique, line);
        }
    }
    groups
}

/// The window without the lines that its edges cut, unless those are most of it.
fn whole_lines(window: &[u8]) -> &[u8] {
    match (memchr::memchr(b'\n', window), memchr::memrchr(b'\n', window)) {
        (Some(first), Some(last)) if last - first > window.len() / 2 => &window[first + 1..last],
        _ => window,
    }
}

fn examples<'a>(kind: Kind, mut groups: Vec<LineGroup<'a>>) -> Vec<&'a [u8]> {
    let weight = |group: &LineGroup| {
        let weight = match kind {
            Kind::LessRepetitive => return group.unique as f64,
            Kind::MoreRepetitive => group.surplus_bytes + 0.1 * group.bytes as f64,
            Kind::NewContent => group.surplus_bytes,
        };
        // The head of a stack trace says more than its frames.
        let indented = group.first.first().is_some_and(u8::is_ascii_whitespace);
        if indented { weight / 3.0 } else { weight }
    };
    groups.order_by(|a, b| weight(b).total_cmp(&weight(a)));
    let least = groups.first().map_or(0.0, weight) / 5.0;
    let chosen = groups.iter().take(EXAMPLES).filter(|group| weight(group) >= least);
    chosen
        .map(|group| if kind == Kind::LessRepetitive { group.densest } else { group.first })
        .collect()
}
