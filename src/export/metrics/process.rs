//! The standard `process_*` metrics.
//!
//! The `prometheus` crate has a collector for them, but it counts CPU time in whole seconds, of which
//! a quiet daemon takes one in many minutes. It would also add five crates to the build.

use std::fs;
use std::sync::LazyLock;

use prometheus::proto::MetricFamily;
use rustix::param::{clock_ticks_per_second, page_size};
use rustix::process::{Resource, getrlimit};
use rustix::time::{ClockId, clock_gettime};

use super::family::family;

// Fields of /proc/self/stat, numbered as in proc(5).
const THREADS: usize = 20;
const START_TICKS: usize = 22;
const VIRTUAL_BYTES: usize = 23;
const RESIDENT_PAGES: usize = 24;

/// What cannot be read is left out.
pub(super) fn collect() -> Vec<MetricFamily> {
    // Once, as the time of boot moves when the clock is set.
    static START: LazyLock<Option<f64>> = LazyLock::new(start_time);
    let (stat, cpu) = (read("/proc/self/stat"), clock_gettime(ClockId::ProcessCPUTime));
    let seconds = cpu.tv_sec as f64 + cpu.tv_nsec as f64 / 1e9;
    let resident = field(&stat, RESIDENT_PAGES).map(|pages| pages * page_size() as f64);
    let max_fds = getrlimit(Resource::Nofile).current.map(|limit| limit as f64);
    [
        ("process_cpu_seconds_total", "User and system CPU time, in seconds.", Some(seconds)),
        ("process_open_fds", "Open file descriptors.", open_fds()),
        ("process_max_fds", "The limit on open file descriptors.", max_fds),
        ("process_virtual_memory_bytes", "Virtual memory.", field(&stat, VIRTUAL_BYTES)),
        ("process_resident_memory_bytes", "Resident memory.", resident),
        ("process_start_time_seconds", "Unix time at which the process started.", *START),
        ("process_threads", "Threads of the process.", field(&stat, THREADS)),
    ]
    .into_iter()
    .filter_map(|(name, help, value)| Some(family(name, help, [(Vec::new(), value?)])))
    .collect()
}

fn read(path: &str) -> String {
    fs::read(path).map(|bytes| String::from_utf8_lossy(&bytes).into_owned()).unwrap_or_default()
}

/// The second field is the program's name in parentheses, which may hold both those and spaces.
fn field(stat: &str, number: usize) -> Option<f64> {
    stat.rsplit_once(") ")?.1.split(' ').nth(number - 3)?.parse().ok()
}

fn start_time() -> Option<f64> {
    let system = read("/proc/stat");
    let boot: f64 = system.lines().find_map(|line| line.strip_prefix("btime "))?.parse().ok()?;
    let ticks = field(&read("/proc/self/stat"), START_TICKS)?;
    Some(boot + (ticks / clock_ticks_per_second() as f64).floor())
}

fn open_fds() -> Option<f64> {
    const DESCRIPTORS: &str = "/proc/self/fd";
    // Since Linux 6.2 its size is the count, which saves a listing of thousands of entries.
    match fs::metadata(DESCRIPTORS).ok()?.len() {
        0 => Some(fs::read_dir(DESCRIPTORS).ok()?.count() as f64),
        count => Some(count as f64),
    }
}

#[cfg(test)]
mod tests {
    use std::time::UNIX_EPOCH;

    use super::*;

    #[test]
    fn a_name_with_parentheses_moves_no_field() {
        assert_eq!(field("7 (a) 1 (b) S 41 42", 5), Some(42.0));
    }

    #[test]
    fn the_figures_are_those_of_this_process() {
        let families = collect();
        let value = |name: &str| {
            let family = families.iter().find(|family| family.name() == name).unwrap();
            family.get_metric()[0].get_gauge().get_value()
        };
        let age = UNIX_EPOCH.elapsed().unwrap().as_secs_f64() - value("process_start_time_seconds");
        assert!((0.0..3600.0).contains(&age), "{age}");
        let resident = value("process_resident_memory_bytes");
        assert!((1e6..value("process_virtual_memory_bytes")).contains(&resident), "{resident}");
        assert!((3.0..value("process_max_fds")).contains(&value("process_open_fds")));
        assert!((1.0..1000.0).contains(&value("process_threads")));
    }
}
