//! The forms in which distances are printed.

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use serde::Serialize;
use unicode_width::UnicodeWidthStr;

use super::matrix::Matrix;
use super::tree;
use crate::cli::style::{BOLD, DIM, GREEN, paint};
use crate::text;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum Output {
    /// A matrix to read, with each input's nearest in colour
    Table,
    /// One JSON object for each pair
    Json,
    /// A square matrix in relaxed PHYLIP, with _ for the spaces in names
    Phylip,
    /// An unrooted neighbour-joining tree
    Newick,
}

#[derive(Serialize)]
struct Pair<'a> {
    a: &'a str,
    b: &'a str,
    ncd: f64,
}

impl Output {
    pub fn write(self, out: &mut impl Write, names: &[String], matrix: Matrix) -> io::Result<()> {
        let printable = names.iter().map(|name| text::printable(name.as_bytes()).into_owned());
        match self {
            Self::Table => table(out, &printable.collect::<Vec<_>>(), &matrix),
            Self::Json => json(out, names, &matrix),
            Self::Phylip => {
                let is_syntax = |c: char| c.is_whitespace() || "()[]:;,".contains(c);
                phylip(out, &unique(printable.map(|name| name.replace(is_syntax, "_"))), &matrix)
            }
            Self::Newick => writeln!(out, "{}", tree::newick(&unique(printable), matrix)),
        }
    }
}

fn table(out: &mut impl Write, names: &[String], matrix: &Matrix) -> io::Result<()> {
    let digits = names.len().to_string().len();
    let width = names.iter().map(|name| name.width()).max().unwrap_or(0);
    let columns: String = (1..=names.len()).map(|column| format!("{column:>7}")).collect();
    writeln!(out, "{:digits$}  {:width$}{}", "", "", paint(BOLD, columns))?;
    for (row, name) in names.iter().enumerate() {
        let others = (0..names.len()).filter(|&column| column != row);
        let nearest = others.map(|column| matrix.get(row, column)).fold(f64::INFINITY, f64::min);
        let number = paint(BOLD, format!("{:>digits$}", row + 1));
        write!(out, "{number}  {name}{}", " ".repeat(width - name.width()))?;
        for column in 0..names.len() {
            match matrix.get(row, column) {
                _ if column == row => write!(out, "  {}", paint(DIM, "0.000"))?,
                ncd if ncd == nearest => write!(out, "  {}", paint(GREEN, format!("{ncd:.3}")))?,
                ncd => write!(out, "  {ncd:.3}")?,
            }
        }
        writeln!(out)?;
    }
    Ok(())
}

fn json(out: &mut impl Write, names: &[String], matrix: &Matrix) -> io::Result<()> {
    for (row, a) in names.iter().enumerate() {
        for (column, b) in names.iter().enumerate().skip(row + 1) {
            serde_json::to_writer(&mut *out, &Pair { a, b, ncd: matrix.get(row, column) })?;
            writeln!(out)?;
        }
    }
    Ok(())
}

/// Names of up to ten characters also make this strict PHYLIP.
fn phylip(out: &mut impl Write, names: &[String], matrix: &Matrix) -> io::Result<()> {
    writeln!(out, "{}", names.len())?;
    for (row, name) in names.iter().enumerate() {
        write!(out, "{name:<10}")?;
        (0..names.len()).try_for_each(|column| write!(out, " {:.6}", matrix.get(row, column)))?;
        writeln!(out)?;
    }
    Ok(())
}

/// Phylogeny programs refuse a name that comes twice, some even in another case, so later ones
/// are numbered.
fn unique(names: impl Iterator<Item = String>) -> Vec<String> {
    let mut taken = HashSet::new();
    let mut copies: HashMap<String, usize> = HashMap::new();
    let rename = |name: String| {
        let copy = copies.entry(name.to_lowercase()).or_insert(1);
        let mut candidate = name.clone();
        while !taken.insert(candidate.to_lowercase()) {
            *copy += 1;
            candidate = format!("{name}.{copy}");
        }
        candidate
    };
    names.map(rename).collect()
}
