//! The δ sketch.
