//! Finds the HTTP request in a line of an access log, of whatever layout.

use super::Words;

/// What has been seen of a request so far in a line.
#[derive(Default)]
pub struct Request<'a> {
    method: Option<&'a [u8]>,
    path: Option<&'a [u8]>,
    status: Option<u16>,
    /// The status was named as one, so no other number can be it.
    is_status_named: bool,
}

impl<'a> Request<'a> {
    /// Takes the next token, the one before it, and the text after it. Returns whether the rest of
    /// the line was supplied by the client, as the referrer and agent of the common log format are.
    pub fn see(&mut self, token: &'a [u8], previous: &[u8], after: &[u8]) -> bool {
        match token {
            b"GET" | b"POST" | b"PUT" | b"HEAD" | b"DELETE" | b"PATCH" | b"OPTIONS" => {
                self.method.get_or_insert(token);
            }
            [b'/', ..] if self.method.is_some() => drop(self.path.get_or_insert(token)),
            // Squid's.
            [b'T', b'C', b'P', b'_', .., b'/', b'5', b'0', _] => self.status = Some(500),
            &[a @ b'1'..=b'5', b @ b'0'..=b'9', c @ b'0'..=b'9'] if !self.is_status_named => {
                let number =
                    [a, b, c].iter().fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'));
                let follows_protocol = previous.starts_with(b"HTTP/");
                self.is_status_named = follows_protocol || names_a_status(previous);
                let is_quantity = after.starts_with(b" ms") || after.starts_with(b":");
                if self.is_status_named
                    || self.status.is_none() && is_common_status(number) && !is_quantity
                {
                    self.status = Some(number);
                }
                return follows_protocol && self.method.is_some();
            }
            _ => {}
        }
        false
    }

    pub fn is_server_error(&self) -> bool {
        self.status >= Some(500) && (self.method.is_some() || self.is_status_named)
    }

    /// The method, the class of the status and the start of the path, if the line is a request.
    pub fn words(&self) -> Option<Words> {
        let method = self.method.filter(|_| self.status.is_some() || self.path.is_some())?;
        let status = self.status.unwrap_or(0);
        let first = self.path.and_then(|path| path.split(|&byte| byte == b'/').nth(1));
        let first = first.filter(|part| !part.iter().any(u8::is_ascii_digit)).unwrap_or_default();
        // As one word, so that requests which differ in any part are not taken to be alike.
        let mut words = Words::default();
        words.insert(method.iter().chain(first).copied().chain([(status / 100) as u8]));
        Some(words)
    }
}

/// Whether a key such as `status` or `response_code` is that of an HTTP status.
pub fn names_a_status(key: &[u8]) -> bool {
    ["status", "status_code", "statuscode", "response_code"].iter().any(|name| {
        key.len() >= name.len()
            && key[key.len() - name.len()..].eq_ignore_ascii_case(name.as_bytes())
    })
}

pub fn is_common_status(number: u16) -> bool {
    matches!(number, 200..=206 | 301..=308 | 400..=410 | 413 | 422 | 429 | 499..=504)
}
