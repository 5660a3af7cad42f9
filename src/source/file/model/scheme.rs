//! Random ways to name and rotate a log. In a template, `{}` is the log's own word.

use proptest::prelude::*;
use proptest::sample::select;

#[derive(Clone, Debug)]
pub struct Scheme {
    /// The live file, or `None` if each file is written under its final name.
    live: Option<String>,
    /// With `#` for the stamp.
    rotated: String,
    stamp: Stamp,
    /// Whether it rotates by copying and truncating, rather than by renaming.
    pub copies: bool,
    /// Whether a compressed file keeps the time of its original.
    pub keeps_time: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stamp {
    /// 1 is the newest, and each rotation renames them all.
    Age,
    Serial,
    /// With `Y`, `y`, `m`, `b` and `d` as in `strftime`.
    Date(&'static str),
    Tai64n,
}

const DATES: [&str; 7] = ["Y-m-d", "Ymd", "d-m-Y", "m.d.Y", "ymd", "dbY", "Y-m-d_1"];
const MONTHS: [&str; 3] = ["Jan", "Feb", "Mar"];

impl Scheme {
    pub fn any() -> impl Strategy<Value = Self> {
        let date = || select(&DATES[..]).prop_map(Stamp::Date);
        let ending = || select(&[".log", ".txt", ".json", "_log"][..]);
        let separator = || select(&["-", "_", "."][..]);
        let stamp = prop_oneof![2 => Just(Stamp::Age), 1 => Just(Stamp::Serial), 2 => date()];
        let folder = select(&["", "", "old/", "archive/#/"][..]);
        let rotating = (ending(), separator(), any::<bool>(), folder, stamp).prop_map(
            |(ending, separator, is_inside, folder, stamp)| {
                let folder =
                    if stamp == Stamp::Age { folder.trim_end_matches("#/") } else { folder };
                let rotated = match is_inside && ending.starts_with('.') {
                    true => format!("{folder}{{}}{separator}#{ending}"),
                    false => format!("{folder}{{}}{ending}{separator}#"),
                };
                (Some(format!("{{}}{ending}")), rotated, stamp)
            },
        );
        let succeeding = (ending(), separator(), prop_oneof![date(), Just(Stamp::Serial)])
            .prop_map(|(ending, separator, stamp)| {
                (None, format!("{{}}{separator}#{ending}"), stamp)
            });
        let names = prop_oneof![
            6 => rotating,
            3 => succeeding,
            1 => Just((Some("{}/current".to_owned()), "{}/@#.s".to_owned(), Stamp::Tai64n)),
            1 => Just((None, "pods/a_{}-7xk2p_1/{}/#.log".to_owned(), Stamp::Serial)),
        ];
        (names, any::<bool>(), any::<bool>()).prop_map(
            |((live, rotated, stamp), copies, keeps_time)| Self {
                copies: copies && live.is_some(),
                live,
                rotated,
                stamp,
                keeps_time,
            },
        )
    }

    /// Of the log `word`, after `count` rotations.
    pub fn live(&self, word: &str, count: usize) -> String {
        match &self.live {
            Some(live) => live.replace("{}", word),
            None => self.rotated(word, count, count + 1),
        }
    }

    /// The name of the file that ended with rotation `index`, from 0, after `count` rotations.
    pub fn rotated(&self, word: &str, index: usize, count: usize) -> String {
        // They begin near the end of a month, so that a day-first order is not that of time.
        let (month, day) = ((index + 25) / 28, (index + 25) % 28 + 1);
        let field = |letter: char| match letter {
            'Y' => "2026".to_owned(),
            'y' => "26".to_owned(),
            'm' => format!("{:02}", month + 1),
            'b' => MONTHS[month].to_owned(),
            'd' => format!("{day:02}"),
            _ => letter.to_string(),
        };
        let stamp = match self.stamp {
            Stamp::Age => (count - index).to_string(),
            Stamp::Serial => (index + 7).to_string(),
            Stamp::Date(layout) => layout.chars().map(field).collect(),
            Stamp::Tai64n => format!("400000006955b9{index:02x}0a1b2c3d"),
        };
        self.rotated.replace("{}", word).replace('#', &stamp)
    }

    pub fn renames(&self) -> bool {
        self.live.is_some() && !self.copies
    }

    /// Nothing but their times says that its files belong together.
    pub fn is_only_numbered(&self) -> bool {
        self.live.is_none() && self.stamp == Stamp::Serial
    }

    /// The kubelet compresses no earlier run's file, and svlogd adds no ending when it does.
    pub fn compressed_ending(&self) -> Option<&'static str> {
        match self.stamp {
            Stamp::Tai64n => Some(""),
            _ => Some(".gz").filter(|_| !self.rotated.starts_with("pods/")),
        }
    }
}
