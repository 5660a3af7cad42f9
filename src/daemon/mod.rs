//! Wires sources to streams and streams to exports.
