//! One stream's decoder, sketch and detector, and its saved state.

pub mod snapshot;
