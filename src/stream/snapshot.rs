//! What a stream looks like from outside.
