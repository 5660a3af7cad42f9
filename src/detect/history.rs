//! A stream's measures over time, in a bounded number of points.

use std::time::Duration;

use super::status::Point;
use super::time::elapsed;

pub const POINTS: usize = 120;
/// The newest points are never thinned, so that the shape of a shift shows as it happens.
const DETAILED: usize = 40;
const OLDEST: Duration = Duration::from_secs(14 * 86_400);

/// Oldest first. The older the points, the further apart they are.
#[derive(Clone, Default)]
pub struct History(pub Vec<Point>);

impl History {
    pub fn push(&mut self, point: Point) {
        let points = &mut self.0;
        if points.len() >= POINTS {
            let age = |at: usize| elapsed(points[at].time, point.time);
            // How much of the chart would be left empty without this point.
            let hole = |at: usize| {
                elapsed(points[at - 1].time, points[at + 1].time).as_secs_f64()
                    / (age(at).as_secs_f64() + 600.0)
            };
            let holes = (1..POINTS - DETAILED).map(|at| (at, hole(at)));
            let least_missed = holes.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(at, _)| at);
            let at = least_missed.filter(|_| age(0) < OLDEST).unwrap_or(0);
            let removed = points.remove(at);
            if at > 0 && removed.score > points[at].score.max(1.0) {
                points[at] = removed;
            }
        }
        points.push(point);
    }
}
