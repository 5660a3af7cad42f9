//! Where to listen, and within which limits.

use std::fmt;
use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use super::sender::Split;
use crate::decode::Format;
use crate::text;

#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Endpoint {
    Tcp(SocketAddr),
    Udp(SocketAddr),
    Unix(PathBuf),
    Unixgram(PathBuf),
}

impl Endpoint {
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Unix(path) | Self::Unixgram(path) => Some(path),
            Self::Tcp(_) | Self::Udp(_) => None,
        }
    }

    pub fn path_mut(&mut self) -> Option<&mut PathBuf> {
        match self {
            Self::Unix(path) | Self::Unixgram(path) => Some(path),
            Self::Tcp(_) | Self::Udp(_) => None,
        }
    }

    pub fn has_clients(&self) -> bool {
        matches!(self, Self::Tcp(_) | Self::Unix(_))
    }
}

/// The name of the endpoint's stream.
impl fmt::Display for Endpoint {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Tcp(address) => write!(formatter, "tcp://{address}"),
            Self::Udp(address) => write!(formatter, "udp://{address}"),
            Self::Unix(path) => write!(formatter, "unix://{}", text::path_label(path)),
            Self::Unixgram(path) => write!(formatter, "unixgram://{}", text::path_label(path)),
        }
    }
}

/// One socket's settings.
#[derive(Clone, Debug, PartialEq)]
pub struct Listener {
    pub endpoint: Endpoint,
    /// `None` is the daemon's format.
    pub format: Option<Format>,
    pub split: Split,
    /// For UDP.
    pub receive_buffer: usize,
    /// The permissions of a Unix socket's file. `None` follows the umask.
    pub mode: Option<u32>,
}

impl Listener {
    pub fn new(endpoint: Endpoint) -> Self {
        Self { endpoint, format: None, split: Split::None, receive_buffer: 4 << 20, mode: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits {
    /// For all listeners together.
    pub connections: usize,
    pub line_length: usize,
    pub datagram_size: usize,
    pub streams_per_socket: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            connections: 1024,
            line_length: 256 << 10,
            datagram_size: 256 << 10,
            streams_per_socket: 1000,
        }
    }
}
