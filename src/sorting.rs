//! Sorting that is compiled once.
//!
//! The standard sort is compiled afresh for each place that calls it, and for each `collect` into a
//! `BTreeMap` or `BTreeSet`. Over fifty copies would be a tenth of the code that a build has to
//! optimise. These sorts are slower and allocate, so keep them out of work that is done for each line.

use std::cmp::Ordering;

/// Stable sorts, as `sort_by` and `sort_by_key` are.
pub trait Sort<T> {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering);

    fn order_by_key<K: Ord>(&mut self, key: impl Fn(&T) -> K) {
        self.order_by(|a, b| key(a).cmp(&key(b)));
    }
}

impl<T> Sort<T> for [T] {
    fn order_by(&mut self, compare: impl Fn(&T, &T) -> Ordering) {
        let sources = sorted_places(self.len(), &|a, b| compare(&self[a], &self[b]));
        arrange(sources, &mut |a, b| self.swap(a, b));
    }
}

#[inline(never)]
fn sorted_places(count: usize, compare: &dyn Fn(usize, usize) -> Ordering) -> Vec<usize> {
    let mut places: Vec<usize> = (0..count).collect();
    places.sort_by(|&a, &b| compare(a, b));
    places
}

/// Brings to each place the item that was at `sources[place]`, one cycle of places at a time.
#[inline(never)]
fn arrange(mut sources: Vec<usize>, swap: &mut dyn FnMut(usize, usize)) {
    for start in 0..sources.len() {
        let mut place = start;
        loop {
            // A place that is done is its own source.
            let source = std::mem::replace(&mut sources[place], place);
            if source == start {
                break;
            }
            swap(place, source);
            place = source;
        }
    }
}

pub trait CollectSorted: Iterator + Sized {
    /// As `collect` into a `BTreeMap` or `BTreeSet`, but by inserting one item at a time.
    fn collect_sorted<Tree: Default + Extend<Self::Item>>(self) -> Tree {
        let mut tree = Tree::default();
        tree.extend(self);
        tree
    }
}

impl<I: Iterator> CollectSorted for I {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_that_of_the_standard_stable_sort() {
        let mut rng = fastrand::Rng::with_seed(1);
        for count in 0..200 {
            let mut ours: Vec<(u8, usize)> = (0..count).map(|at| (rng.u8(..20), at)).collect();
            let mut expected = ours.clone();
            expected.sort_by_key(|&(key, _)| key);
            ours.order_by_key(|&(key, _)| key);
            assert_eq!(ours, expected);
        }
    }
}
