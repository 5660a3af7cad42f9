//! The distances between all pairs.

use crate::cli::parallel;
use crate::cli::progress::Progress;

/// Time and memory grow with the square of this, and a tree's time with the cube.
const MAX_INPUTS: usize = 5000;

pub fn check_count(count: usize) -> anyhow::Result<()> {
    anyhow::ensure!(count <= MAX_INPUTS, "ncd compares at most {MAX_INPUTS} inputs or records");
    Ok(())
}

/// A symmetric matrix with zeros on its diagonal.
pub struct Matrix {
    /// Row `i` holds the distances to the `i` items before it.
    rows: Vec<Vec<f64>>,
}

impl Matrix {
    pub fn of<T: Sync>(
        items: &[T],
        threads: usize,
        distance: impl Fn(&T, &T) -> anyhow::Result<f64> + Sync,
    ) -> anyhow::Result<Self> {
        let count = items.len();
        let mut progress =
            Progress::of_steps("pairs", (count * count.saturating_sub(1) / 2) as u64);
        let mut rows = vec![Vec::new(); count];
        let fill = |row: usize| {
            let distances = items[..row].iter().map(|earlier| distance(earlier, &items[row]));
            (row, distances.collect::<anyhow::Result<Vec<f64>>>())
        };
        // The longest rows go first, so that the threads end together.
        parallel::for_each((1..count).rev(), threads, fill, |(row, distances)| {
            rows[row] = distances?;
            progress.advance(row as u64);
            Ok(())
        })?;
        Ok(Self { rows })
    }

    pub fn get(&self, a: usize, b: usize) -> f64 {
        if a == b { 0.0 } else { self.rows[a.max(b)][a.min(b)] }
    }

    /// `a` and `b` must differ.
    pub fn set(&mut self, a: usize, b: usize, distance: f64) {
        self.rows[a.max(b)][a.min(b)] = distance;
    }
}
