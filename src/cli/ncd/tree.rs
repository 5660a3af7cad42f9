//! Neighbour joining (Saitou and Nei, 1987), written out in Newick.

use std::mem;

use super::matrix::Matrix;

/// The unrooted tree of two or more leaves called `names`.
pub fn newick(names: &[String], mut distances: Matrix) -> String {
    let mut subtrees: Vec<String> = names.iter().map(|name| quoted(name)).collect();
    let mut open: Vec<usize> = (0..names.len()).collect();
    let mut sums: Vec<f64> =
        open.iter().map(|&a| open.iter().map(|&b| distances.get(a, b)).sum()).collect();
    while open.len() > 3 {
        let (a, b) = neighbours(&open, &distances, &sums);
        let between = distances.get(a, b);
        let to_a = (between + (sums[a] - sums[b]) / (open.len() - 2) as f64) / 2.0;
        let (left, right) = (mem::take(&mut subtrees[a]), mem::take(&mut subtrees[b]));
        // The new node takes the place of `a`.
        subtrees[a] = format!("({},{})", branch(&left, to_a), branch(&right, between - to_a));
        open.retain(|&node| node != b);
        sums[a] = 0.0;
        for &other in open.iter().filter(|&&other| other != a) {
            let both = distances.get(a, other) + distances.get(b, other);
            let joined = (both - between) / 2.0;
            distances.set(a, other, joined);
            sums[other] += joined - both;
            sums[a] += joined;
        }
    }
    let to_centre = |node: usize| match open[..] {
        [a, b, c] => sums[node] - (sums[a] + sums[b] + sums[c]) / 4.0,
        _ => sums[node] / 2.0,
    };
    let branches: Vec<String> =
        open.iter().map(|&node| branch(&subtrees[node], to_centre(node))).collect();
    format!("({});", branches.join(","))
}

/// The pair whose joining shortens the tree most.
fn neighbours(open: &[usize], distances: &Matrix, sums: &[f64]) -> (usize, usize) {
    let others = (open.len() - 2) as f64;
    let mut best = (f64::INFINITY, (open[0], open[1]));
    for (earlier, &b) in open.iter().enumerate() {
        for &a in &open[..earlier] {
            let cost = others * distances.get(a, b) - sums[a] - sums[b];
            if cost < best.0 {
                best = (cost, (a, b));
            }
        }
    }
    best.1
}

/// Distances that fit no tree can give a negative length, which many readers refuse.
fn branch(subtree: &str, length: f64) -> String {
    format!("{subtree}:{:.6}", if length > 0.0 { length } else { 0.0 })
}

/// An underscore is quoted too, since Newick reads a bare one as a space.
fn quoted(name: &str) -> String {
    if name.chars().all(|c| c.is_ascii_alphanumeric() || c == '.') {
        name.to_owned()
    } else {
        format!("'{}'", name.replace('\'', "''"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Leaves hang from points on a line, so their distances fit one tree exactly.
    fn tree_of(leaves: &[(&str, f64, f64)]) -> String {
        let distance =
            |a: &(&str, f64, f64), b: &(&str, f64, f64)| Ok((a.1 - b.1).abs() + a.2 + b.2);
        let names: Vec<String> = leaves.iter().map(|leaf| leaf.0.to_owned()).collect();
        newick(&names, Matrix::of(leaves, 1, distance).unwrap()).replace(".000000", "")
    }

    #[test]
    fn recovers_a_tree_whose_nearest_leaves_are_not_neighbours() {
        let leaves =
            [("a", 0.0, 1.0), ("c", 1.0, 1.0), ("b", 0.0, 9.0), ("d", 3.0, 8.0), ("e", 3.0, 2.0)];
        assert_eq!(tree_of(&leaves), "((a:1,b:9):1,c:1,(d:8,e:2):2);");
    }

    #[test]
    fn quotes_names() {
        let leaves = [("it's (a)", 0.0, 1.0), ("b_c", 0.0, 3.0)];
        assert_eq!(tree_of(&leaves), "('it''s (a)':2,'b_c':2);");
    }
}
