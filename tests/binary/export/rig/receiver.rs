//! Something to send webhooks to.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpStream};
use std::sync::Arc;

use serde_json::Value;
use socket2::{Domain, Socket, Type};

use super::http::PATIENCE;
use crate::support::daemon::eventually;

trait Connection: Read + Write {}
impl<T: Read + Write> Connection for T {}

pub struct Receiver {
    socket: Socket,
    tls: Option<Arc<rustls::ServerConfig>>,
}

/// A request that has not yet been answered.
pub struct Delivery {
    /// In lower case.
    pub head: String,
    pub body: Value,
    connection: Box<dyn Connection>,
}

impl Receiver {
    /// Holds a port, and refuses connections to it until [`Self::open`].
    pub fn down() -> Self {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into()).unwrap();
        socket.set_nonblocking(true).unwrap();
        Self { socket, tls: None }
    }

    pub fn up(tls: Option<rustls::ServerConfig>) -> Self {
        let receiver = Self { tls: tls.map(Arc::new), ..Self::down() };
        receiver.open();
        receiver
    }

    pub fn open(&self) {
        self.socket.listen(16).unwrap();
    }

    pub fn address(&self) -> SocketAddr {
        self.socket.local_addr().unwrap().as_socket().unwrap()
    }

    /// Takes the next request, which must come, and accepts it.
    pub fn message(&self) -> Value {
        self.next().unwrap().answer(200)
    }

    /// As [`Self::message`], without waiting for one.
    pub fn message_if_any(&self) -> Option<Value> {
        Some(self.read(self.accept()?).unwrap().answer(200))
    }

    #[track_caller]
    pub fn assert_nothing_came(&self) {
        if let Some(socket) = self.accept() {
            panic!("an unexpected message came: {:#}", self.read(socket).unwrap().body);
        }
    }

    pub fn next(&self) -> io::Result<Delivery> {
        self.read(eventually("a webhook request", || self.accept()))
    }

    fn accept(&self) -> Option<TcpStream> {
        self.socket.accept().ok().map(|(socket, _)| socket.into())
    }

    fn read(&self, socket: TcpStream) -> io::Result<Delivery> {
        socket.set_read_timeout(Some(PATIENCE))?;
        let mut connection: Box<dyn Connection> = match self.tls.clone() {
            Some(tls) => Box::new(rustls::StreamOwned::new(
                rustls::ServerConnection::new(tls).unwrap(),
                socket,
            )),
            None => Box::new(socket),
        };
        let (mut reader, mut head) = (BufReader::new(&mut connection), String::new());
        while reader.read_line(&mut head)? > "\r\n".len() {}
        let head = head.to_lowercase();
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.ok_or(io::ErrorKind::UnexpectedEof)?.parse().unwrap()];
        reader.read_exact(&mut body)?;
        Ok(Delivery { head, body: serde_json::from_slice(&body)?, connection })
    }
}

impl Delivery {
    pub fn answer(self, status: u16) -> Value {
        self.answer_with(status, &[], "")
    }

    pub fn answer_with(mut self, status: u16, headers: &[&str], body: &str) -> Value {
        let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
        let length = body.len();
        let reply = format!(
            "HTTP/1.1 {status} -\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n{body}"
        );
        self.connection.write_all(reply.as_bytes()).unwrap();
        self.connection.flush().unwrap();
        self.body
    }
}
