//! Finds shifts in repetitiveness.
