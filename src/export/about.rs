//! What the exports say of the daemon that they come from.

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

pub fn host_name() -> String {
    rustix::system::uname().nodename().to_string_lossy().into_owned()
}
