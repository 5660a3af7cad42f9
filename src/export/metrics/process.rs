//! The standard `process_*` metrics.

use std::sync::LazyLock;

use prometheus::core::Collector;
use prometheus::process_collector::ProcessCollector;
use prometheus::proto::MetricFamily;
use rustix::time::{ClockId, clock_gettime};

use super::family::family;

const CPU: &str = "process_cpu_seconds_total";

/// The crate counts CPU time in whole seconds, of which a quiet daemon takes one in many minutes.
/// So that one metric is ours.
pub(super) fn collect() -> Vec<MetricFamily> {
    static PROCESS: LazyLock<ProcessCollector> = LazyLock::new(ProcessCollector::for_self);
    let mut families = PROCESS.collect();
    families.retain(|family| family.name() != CPU);
    let time = clock_gettime(ClockId::ProcessCPUTime);
    let seconds = time.tv_sec as f64 + time.tv_nsec as f64 / 1e9;
    families.push(family(CPU, "User and system CPU time, in seconds.", [(Vec::new(), seconds)]));
    families
}
