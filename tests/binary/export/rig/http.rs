//! HTTP requests, both well-made and not.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use ureq::Agent;
use ureq::tls::TlsConfig;

pub const PATIENCE: Duration = Duration::from_secs(60);

/// A client that ignores proxies, and takes any status as an answer.
pub fn agent(tls: TlsConfig) -> Agent {
    let config = Agent::config_builder().proxy(None).http_status_as_error(false).tls_config(tls);
    config.timeout_global(Some(PATIENCE)).build().new_agent()
}

/// Posts `body` if there is one, and otherwise gets.
pub fn json(url: &str, body: Option<&Value>) -> Option<Value> {
    let agent = agent(TlsConfig::default());
    let response = match body {
        Some(body) => agent.post(url).send(body.to_string()),
        None => agent.get(url).call(),
    };
    serde_json::from_reader(response.ok()?.into_body().into_reader()).ok()
}

pub fn query(key: &str, value: &str) -> String {
    form_urlencoded::Serializer::new(String::new()).append_pair(key, value).finish()
}

pub fn basic(credentials: &str) -> String {
    format!("Authorization: Basic {}", BASE64_STANDARD.encode(credentials))
}

pub fn connect(address: SocketAddr) -> TcpStream {
    let socket = TcpStream::connect(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket.set_write_timeout(Some(PATIENCE)).unwrap();
    socket
}

pub struct Reply {
    pub status: u16,
    /// In lower case.
    pub head: String,
    pub body: Vec<u8>,
}

/// Sends `line` ("GET /") and these headers exactly. HTTP/1.0 keeps the reply free of chunks.
pub fn request(address: SocketAddr, line: &str, headers: &[&str]) -> Reply {
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    let mut socket = connect(address);
    // The daemon may answer and hang up before it has read a request that is too large.
    socket.write_all(format!("{line} HTTP/1.0\r\n{headers}\r\n").as_bytes()).ok();
    let mut reply = Vec::new();
    socket.read_to_end(&mut reply).ok();
    let end_of_head = memchr::memmem::find(&reply, b"\r\n\r\n").expect("no reply");
    let head = String::from_utf8_lossy(&reply[..end_of_head]).to_lowercase();
    Reply { status: head[9..12].parse().unwrap(), head, body: reply.split_off(end_of_head + 4) }
}
