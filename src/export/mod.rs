//! Metrics, API, status page and alert delivery.
