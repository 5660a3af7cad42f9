//! The kernel's count of datagrams that found a UDP socket's buffer full.

use std::fs::File;
use std::io::{BufRead, BufReader};

use socket2::Socket;

const INODE_COLUMN: usize = 9;

pub struct Drops {
    table: &'static str,
    inode: String,
    reported: u32,
}

impl Drops {
    /// `None` for a Unix socket, whose senders wait instead.
    pub fn of(socket: &Socket) -> Option<Self> {
        // Under /proc/self, because a hardened unit hides /proc/net.
        let ipv4 = socket.local_addr().ok()?.as_socket()?.is_ipv4();
        let table = if ipv4 { "/proc/self/net/udp" } else { "/proc/self/net/udp6" };
        Some(Self { table, inode: rustix::fs::fstat(socket).ok()?.st_ino.to_string(), reported: 0 })
    }

    /// How many were dropped since the last call.
    pub fn take(&mut self) -> u32 {
        let total = self.total().unwrap_or(self.reported);
        total.wrapping_sub(std::mem::replace(&mut self.reported, total))
    }

    fn total(&self) -> Option<u32> {
        let mut rows = BufReader::new(File::open(self.table).ok()?).lines().map_while(Result::ok);
        let row = rows.find(|row| row.split_whitespace().nth(INODE_COLUMN) == Some(&self.inode))?;
        row.split_whitespace().next_back()?.parse().ok()
    }
}
