//! Settings, from a YAML file and flags.
