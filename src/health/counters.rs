//! What the daemon counts, across all streams.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Counter {
    Rotations,
    Truncations,
    ReadErrors,
    /// Bytes that a file is known to have held, and that were gone before they were read.
    LostBytes,
    LostFiles,
    /// UDP datagrams that the kernel had no room for.
    KernelDrops,
    StateErrors,
    /// Panics caught while a stream was being measured.
    StreamFailures,
    Reloads,
    Refused(Limit),
    WebhookDelivered,
    WebhookRetries,
    WebhookLost,
}

/// A stated limit that can refuse something while the daemon runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limit {
    Streams,
    Connections,
    LineLength,
    DatagramSize,
    /// The length that an octet-counted syslog frame declares.
    FrameLength,
    /// The kernel's limits on inotify.
    Watches,
    HttpConnections,
    HttpRequestSize,
}

impl Limit {
    /// Every limit, with its label.
    pub const NAMED: [(Self, &str); 8] = [
        (Self::Streams, "streams"),
        (Self::Connections, "connections"),
        (Self::LineLength, "line_length"),
        (Self::DatagramSize, "datagram_size"),
        (Self::FrameLength, "frame_length"),
        (Self::Watches, "watches"),
        (Self::HttpConnections, "http_connections"),
        (Self::HttpRequestSize, "http_request_size"),
    ];
}
