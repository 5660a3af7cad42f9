//! Receives lines and syslog messages over TCP, UDP and Unix sockets.

mod bind;
mod clients;
mod datagrams;
pub mod framing;
pub mod header;
mod intake;
mod sender;
mod settings;
mod source;

pub use self::sender::Split;
pub use self::settings::{Endpoint, Limits, Listener};
pub use self::source::Sockets;
