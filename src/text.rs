//! Untrusted bytes as safe text.
