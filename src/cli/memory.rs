//! Reads whole inputs, for the work that needs them, and refuses what would not fit in memory.

use std::fs;
use std::path::Path;

use anyhow::ensure;
use rustix::process::{Resource, getrlimit};

use super::input::Data;
use crate::text;

/// Left for the program itself, its buffers and its threads' stacks.
const RESERVE_BYTES: u64 = 64 << 20;

/// The memory that this process could take when it looked.
#[derive(Clone, Copy)]
pub struct Budget {
    pub available: u64,
}

impl Budget {
    pub fn now() -> Self {
        let limits = [Resource::As, Resource::Data].map(|resource| getrlimit(resource).current);
        let least = limits.into_iter().chain([system_available(), cgroup_limit()]).flatten().min();
        Self { available: least.unwrap_or(u64::MAX).saturating_sub(RESERVE_BYTES) }
    }

    /// Fails, with the figures, unless `needed` bytes are there for `purpose`.
    pub fn require(self, purpose: &str, needed: u64) -> anyhow::Result<()> {
        ensure!(
            needed <= self.available,
            "{purpose} would need {} of memory or more, and {} is available",
            text::size(needed),
            text::size(self.available)
        );
        Ok(())
    }

    /// All of `data`, provided that there are `per_byte` bytes of memory for each of its bytes.
    pub fn load(self, data: &mut Data, purpose: &str, per_byte: usize) -> anyhow::Result<Vec<u8>> {
        let purpose = format!("{}: {purpose}", data.name());
        let fits = |bytes: u64| self.require(&purpose, bytes.saturating_mul(per_byte as u64));
        fits(data.stored_bytes().unwrap_or(0))?;
        let mut whole = Vec::new();
        while let Some(bytes) = data.next(None)? {
            fits((whole.len() + bytes.len()) as u64)?;
            whole.extend_from_slice(bytes);
        }
        whole.shrink_to_fit();
        Ok(whole)
    }
}

fn system_available() -> Option<u64> {
    let table = fs::read_to_string("/proc/meminfo").ok()?;
    let value = table.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    Some(value.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// The lowest limit of this process's control group and those above it. What a group already
/// uses is left out, because most of that is cache which the kernel gives back.
fn cgroup_limit() -> Option<u64> {
    let groups = fs::read_to_string("/proc/self/cgroup").ok()?;
    let limit_in = |line: &str| {
        let (root, file, group) = match line.split_once(':')?.1.split_once(":/")? {
            ("", group) => ("/sys/fs/cgroup", "memory.max", group),
            ("memory", group) => ("/sys/fs/cgroup/memory", "memory.limit_in_bytes", group),
            _ => return None,
        };
        let limits = Path::new(group).ancestors().filter_map(|group| {
            fs::read_to_string(Path::new(root).join(group).join(file)).ok()?.trim().parse().ok()
        });
        limits.min()
    };
    groups.lines().filter_map(limit_in).min()
}
