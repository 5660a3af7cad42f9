//! Draws d_k/k against k, on a logarithmic axis, in block characters.

use deltamon::{Estimate, ProfilePoint};

use crate::cli::style::{CYAN, DIM, YELLOW, paint};
use crate::cli::summary::number;
use crate::text;

const WIDTH: usize = 64;
const HEIGHT: usize = 10;
const MARGIN: usize = 12;
const EIGHTHS: [char; 9] = [' ', '▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];

/// The tail is left out from where it stays below this share of δ.
const VISIBLE: f64 = 0.1;

pub fn draw(estimate: &Estimate) -> String {
    let Estimate { delta, best_k, profile, .. } = estimate;
    let Some(last) = profile.iter().rfind(|point| point.ratio() >= delta * VISIBLE) else {
        return String::new();
    };
    let step = (last.k.max(2) as f64).ln() / (WIDTH - 1) as f64;
    let column_of = |k: u64| ((k as f64).ln() / step).round() as usize;
    let best = column_of(*best_k);
    let mut shares: Vec<f64> =
        (0..WIDTH).map(|column| ratio_at(profile, (column as f64 * step).exp()) / delta).collect();
    shares[best] = 1.0;

    let mut plot = format!("\n{:>MARGIN$}\n", "d_k/k");
    for row in (0..HEIGHT).rev() {
        let cells =
            |shares: &[f64]| -> String { shares.iter().map(|&share| cell(share, row)).collect() };
        let label = match row + 1 {
            HEIGHT => number(*delta),
            top if top == HEIGHT / 2 => number(delta / 2.0),
            _ => String::new(),
        };
        plot += &format!(
            "{label:>MARGIN$} {}{}{}{}\n",
            paint(DIM, '│'),
            paint(CYAN, cells(&shares[..best])),
            paint(YELLOW, cells(&shares[best..=best])),
            paint(CYAN, cells(&shares[best + 1..]).trim_end()),
        );
    }
    let (axis, labels) = axis(column_of);
    let pointer = format!("{:best$}▲ best k = {}", "", text::grouped(*best_k));
    plot += &format!("{:>MARGIN$} {}\n", 0, paint(DIM, format!("└{axis}")));
    plot + &format!("{:>MARGIN$}  {labels}\n{:MARGIN$}  {}\n", 'k', "", paint(YELLOW, pointer))
}

fn cell(share: f64, row: usize) -> char {
    let filled = (share * HEIGHT as f64 - row as f64).clamp(0.0, 1.0);
    EIGHTHS[(filled * 8.0).round() as usize]
}

/// d_k/k between the two sampled lengths around `k`.
fn ratio_at(profile: &[ProfilePoint], k: f64) -> f64 {
    let after = profile.partition_point(|point| (point.k as f64) < k).min(profile.len() - 1);
    let (low, high) = (&profile[after.saturating_sub(1)], &profile[after]);
    let along = (k - low.k as f64) / (high.k - low.k).max(1) as f64;
    low.ratio() + along.clamp(0.0, 1.0) * (high.ratio() - low.ratio())
}

/// The axis and its labels, with a tick at each power of two that has room.
fn axis(column_of: impl Fn(u64) -> usize) -> (String, String) {
    let (mut axis, mut labels) = (['─'; WIDTH], String::new());
    for k in (0..u64::BITS).map(|power| 1 << power) {
        let column = column_of(k);
        if column < WIDTH && (labels.is_empty() || column >= labels.len() + 3) {
            axis[column] = '┬';
            labels = format!("{labels:column$}{}", text::grouped(k));
        }
    }
    (axis.iter().collect(), labels)
}
