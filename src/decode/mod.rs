//! Undoes packaging.
