//! The true δ, from a suffix array.
