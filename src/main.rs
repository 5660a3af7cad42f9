//! The deltamon command.

fn main() {}
