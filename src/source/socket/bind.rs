//! Opens a listener's socket.

use std::fs::{self, Permissions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use rustix::net::sockopt;
use socket2::{SockAddr, Socket, Type};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::{Endpoint, Listener};

const BACKLOG: i32 = 1024;

/// A non-blocking socket, and the endpoint with the port that it really got.
pub fn bind(endpoint: &Endpoint) -> io::Result<(Socket, Endpoint)> {
    let address = match endpoint {
        Endpoint::Tcp(address) | Endpoint::Udp(address) => SockAddr::from(*address),
        Endpoint::Unix(path) | Endpoint::Unixgram(path) => SockAddr::unix(path)?,
    };
    let kind = if endpoint.has_clients() { Type::STREAM } else { Type::DGRAM };
    let socket = Socket::new(address.domain(), kind.nonblocking(), None)?;
    if let Some(path) = endpoint.path() {
        remove_if_stale(path, &address)?;
    } else if endpoint.has_clients() {
        socket.set_reuse_address(true)?;
    }
    socket.bind(&address)?;
    if endpoint.has_clients() {
        socket.listen(BACKLOG)?;
    }
    let bound = match (endpoint, socket.local_addr()?.as_socket()) {
        (Endpoint::Tcp(_), Some(address)) => Endpoint::Tcp(address),
        (Endpoint::Udp(_), Some(address)) => Endpoint::Udp(address),
        _ => endpoint.clone(),
    };
    Ok((socket, bound))
}

/// Lets the runtime wake us when `socket` can be read. One type then serves all four kinds.
#[allow(unsafe_code)]
pub fn register(socket: Socket) -> io::Result<AsyncFd<Socket>> {
    // SAFETY: a `Socket` owns one descriptor until it is dropped, and we never swap it for another.
    Ok(unsafe { AsyncFd::register_with_interest(socket, Interest::READABLE) }?)
}

/// Applies the settings that can also change while the socket is open.
pub fn adjust(socket: &Socket, listener: &Listener) -> io::Result<()> {
    if let (Some(path), Some(mode)) = (listener.endpoint.path(), listener.mode) {
        fs::set_permissions(path, Permissions::from_mode(mode))?;
    }
    if let Endpoint::Udp(_) = listener.endpoint {
        // Only a privileged process may pass net.core.rmem_max; others get up to that much.
        sockopt::set_socket_recv_buffer_size_force(socket, listener.receive_buffer)
            .or_else(|_| sockopt::set_socket_recv_buffer_size(socket, listener.receive_buffer))?;
    }
    Ok(())
}

fn remove_if_stale(path: &Path, address: &SockAddr) -> io::Result<()> {
    let Ok(metadata) = fs::symlink_metadata(path) else { return Ok(()) };
    if !metadata.file_type().is_socket() {
        return Err(io::Error::other("something that is not a socket has that name"));
    }
    // A datagram probe disturbs no live server: a stream socket answers it with "wrong type".
    match Socket::new(address.domain(), Type::DGRAM, None)?.connect(address) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => fs::remove_file(path),
        Err(error) if error.kind() == ErrorKind::PermissionDenied => Err(error),
        _ => Err(io::Error::new(ErrorKind::AddrInUse, "the socket is in use by another process")),
    }
}

/// Removes a Unix socket's file when dropped, unless it has been replaced since.
pub struct SocketFile {
    path: PathBuf,
    inode: u64,
}

impl SocketFile {
    pub fn new(path: &Path) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), inode: fs::symlink_metadata(path)?.ino() })
    }
}

impl Drop for SocketFile {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|metadata| metadata.ino() == self.inode) {
            // A file that stays is stale, and the next start replaces it.
            let _ = fs::remove_file(&self.path);
        }
    }
}
