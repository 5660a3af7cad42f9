//! The HTTP(S) client, for fetching sketches and calling webhooks.
//!
//! URLs carry secrets, so no error from here holds any part of one.

use std::fmt;
use std::fs::File;
use std::io::{self, Read};
use std::net::IpAddr;
use std::path::Path;
use std::str::FromStr;
use std::time::{Duration, SystemTime};

use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::{
    AsciiSet, CONTROLS, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode,
};
use ureq::http::{HeaderMap, Response, StatusCode, Uri, header};
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig};
use ureq::{Agent, Body, RequestBuilder};

use crate::decode::{self, Format};
use crate::text;

/// Twenty times the size of a system's whole bundle.
const MAX_CA_BYTES: u64 = 4 << 20;

/// What people paste into a URL as part of a stream's name, and a request line cannot hold.
const NEEDS_ENCODING: &AsciiSet = &CONTROLS.add(b' ').add(b'"').add(b'<').add(b'>').add(b'`');

/// Why a request could not be made, or failed.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("not a valid URL: {0}")]
    Url(&'static str),
    #[error("{0}")]
    Ca(String),
    #[error("the server answered {}", describe_status(*.0))]
    Status(u16),
    #[error("the answer is larger than the limit of {}", text::size(*.0 as u64))]
    TooLarge(usize),
    #[error("{0}")]
    Transport(String),
}

/// Such as `404 Not Found`.
pub fn describe_status(code: u16) -> String {
    StatusCode::from_u16(code).map_or_else(|_| code.to_string(), |status| status.to_string())
}

impl From<ureq::Error> for Error {
    fn from(error: ureq::Error) -> Self {
        Self::Transport(match error {
            ureq::Error::Timeout(_) => "timed out".to_owned(),
            ureq::Error::Io(cause) => cause.to_string(),
            ureq::Error::Rustls(cause) => cause.to_string(),
            ureq::Error::BadUri(_) | ureq::Error::RequireHttpsOnly(_) => {
                return Self::Url("it cannot be requested");
            }
            other => other.to_string(),
        })
    }
}

/// An `http` or `https` URL, with its credentials kept apart. It prints without its password.
#[derive(Clone, PartialEq, Eq)]
pub struct Url {
    uri: Uri,
    credentials: Option<(String, String)>,
}

impl Url {
    /// This URL, with `password` if it has a user who has none.
    pub fn or_password(&self, password: Option<&str>) -> Self {
        let mut url = self.clone();
        if let (Some((_, own)), Some(password)) = (&mut url.credentials, password)
            && own.is_empty()
        {
            *own = utf8_percent_encode(password, NON_ALPHANUMERIC).to_string();
        }
        url
    }

    pub fn host(&self) -> &str {
        self.uri.host().unwrap_or_default()
    }

    pub fn path(&self) -> &str {
        self.uri.path()
    }

    pub fn query(&self) -> Option<&str> {
        self.uri.query()
    }

    /// This URL with another path and query, which must be encoded already.
    pub fn with_target(&self, path: &str, query: Option<&str>) -> Result<Self, Error> {
        let target = query.map_or_else(|| path.to_owned(), |query| format!("{path}?{query}"));
        let mut parts = self.uri.clone().into_parts();
        parts.path_and_query = target.parse().ok();
        let uri = Uri::from_parts(parts).map_err(|_| Error::Url("it is too long"))?;
        Ok(Self { uri, credentials: self.credentials.clone() })
    }

    /// Every part after the host that may be a token, as written, and the credentials as sent.
    pub fn secrets(&self) -> Vec<String> {
        let pairs = self.query().into_iter().flat_map(|query| query.split('&'));
        let values = pairs.map(|pair| match pair.split_once('=') {
            // A token in base64 may stand alone, and end in `=`.
            Some((_, value)) if !value.trim_matches('=').is_empty() => value,
            _ => pair,
        });
        let credentials = self.credentials.iter().flat_map(|(user, password)| [&**user, password]);
        let written = values.chain([self.path()]).chain(credentials).map(str::to_owned);
        written.chain(self.basic_credentials()).collect()
    }

    fn basic_credentials(&self) -> Option<String> {
        let (user, password) = self.credentials.as_ref()?;
        let pair: Vec<u8> = percent_decode_str(&format!("{user}:{password}")).collect();
        Some(BASE64_STANDARD.encode(pair))
    }

    fn is_loopback(&self) -> bool {
        let host = self.host().trim_matches(['[', ']']);
        host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
    }

    fn prepare<B>(&self, mut request: RequestBuilder<B>) -> RequestBuilder<B> {
        // A proxy from the environment would reach its own loopback, and not ours.
        if self.is_loopback() {
            request = request.config().proxy(None).build();
        }
        match self.basic_credentials() {
            Some(encoded) => request.header(header::AUTHORIZATION, format!("Basic {encoded}")),
            None => request,
        }
    }
}

impl FromStr for Url {
    type Err = Error;

    fn from_str(url: &str) -> Result<Self, Error> {
        let (scheme, rest) = url.split_once("://").unwrap_or_default();
        let scheme = scheme.to_ascii_lowercase();
        if scheme != "http" && scheme != "https" {
            return Err(Error::Url("it must begin with http:// or https://"));
        }
        let (authority, path) = rest.split_at(rest.find(['/', '?', '#']).unwrap_or(rest.len()));
        let (credentials, host) = match authority.rsplit_once('@') {
            Some((userinfo, host)) => {
                (Some(userinfo.split_once(':').unwrap_or((userinfo, ""))), host)
            }
            None => (None, authority),
        };
        let uri: Uri = format!("{scheme}://{host}{}", utf8_percent_encode(path, NEEDS_ENCODING))
            .parse()
            .ok()
            .filter(has_host_and_valid_port)
            .ok_or(Error::Url("bad host or port (in a password, write / ? # as %2F %3F %23)"))?;
        Ok(Self {
            uri,
            credentials: credentials.map(|(user, password)| (user.to_owned(), password.to_owned())),
        })
    }
}

/// `Uri` accepts any text as a port, and that text may be the start of a password.
fn has_host_and_valid_port(uri: &Uri) -> bool {
    uri.authority().is_some_and(|authority| {
        !authority.host().is_empty()
            && (authority.port().is_some() || authority.as_str() == authority.host())
    })
}

impl fmt::Display for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let url = self.uri.to_string();
        match &self.credentials {
            // A lone user name is usually a token.
            Some((_, password)) if password.is_empty() => {
                f.write_str(&url.replacen("://", "://***@", 1))
            }
            Some((user, _)) => f.write_str(&url.replacen("://", &format!("://{user}:***@"), 1)),
            None => f.write_str(&url),
        }
    }
}

impl fmt::Debug for Url {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// What to post.
pub struct Post {
    pub content_type: &'static str,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
}

impl Post {
    pub fn json(body: Vec<u8>) -> Self {
        Self { content_type: "application/json", headers: Vec::new(), body }
    }
}

/// An answer whose body has not been read.
pub struct Answer(Response<Body>);

impl Answer {
    pub fn status(&self) -> StatusCode {
        self.0.status()
    }

    /// How long the server asks us to wait. It may be any length.
    pub fn retry_after(&self) -> Option<Duration> {
        retry_after(self.0.headers(), SystemTime::now())
    }

    /// Up to `limit` bytes of the body. They may repeat the request, and so the URL.
    pub fn beginning(self, limit: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        // What came before a failure is still worth showing.
        let _ = self.0.into_body().into_reader().take(limit as u64).read_to_end(&mut bytes);
        bytes
    }
}

fn retry_after(headers: &HeaderMap, now: SystemTime) -> Option<Duration> {
    let text = |name| Some(headers.get(name)?.to_str().ok()?.trim());
    let date = |name| httpdate::parse_http_date(text(name)?).ok();
    match text(header::RETRY_AFTER)?.parse::<f64>() {
        // The standard has whole seconds, but some services send fractions.
        Ok(seconds @ 0.0..) => Some(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)),
        Ok(_) => None,
        // By the server's own clock, if it tells the time: ours may differ.
        Err(_) => date(header::RETRY_AFTER)?.duration_since(date(header::DATE).unwrap_or(now)).ok(),
    }
}

/// A blocking client. It follows no redirect, which could lead credentials elsewhere.
#[derive(Clone)]
pub struct Client {
    agent: Agent,
}

impl Client {
    /// A client that gives each request `timeout` in all, and trusts the certificates in
    /// `ca_file`, or else the system's.
    pub fn new(timeout: Duration, ca_file: Option<&Path>) -> Result<Self, Error> {
        let roots = match ca_file {
            Some(path) => read_certificates(path).map_err(|cause| {
                Error::Ca(format!("CA file {}: {cause}", text::path_label(path)))
            })?,
            None => system_certificates(),
        };
        let tls = TlsConfig::builder().root_certs(RootCerts::new_with_certs(&roots));
        let config = Agent::config_builder()
            .tls_config(tls.build())
            .timeout_global(Some(timeout))
            .max_redirects(0)
            .http_status_as_error(false)
            .user_agent(concat!("deltamon/", env!("CARGO_PKG_VERSION")));
        Ok(Self { agent: config.build().new_agent() })
    }

    /// Any status is an answer.
    pub fn post(&self, url: &Url, post: &Post) -> Result<Answer, Error> {
        let mut request = url.prepare(self.agent.post(&url.uri)).content_type(post.content_type);
        for (name, value) in &post.headers {
            request = request.header(*name, value);
        }
        Ok(Answer(request.send(&post.body)?))
    }

    /// The body of a 2xx answer, which may be `limit` bytes long.
    pub fn get(&self, url: &Url, limit: usize) -> Result<Vec<u8>, Error> {
        let body = successful(url.prepare(self.agent.get(&url.uri)).call()?)?;
        let mut bytes = Vec::new();
        let mut bounded = body.into_reader().take(limit as u64 + 1);
        bounded.read_to_end(&mut bytes).map_err(ureq::Error::from)?;
        if bytes.len() > limit {
            return Err(Error::TooLarge(limit));
        }
        Ok(bytes)
    }
}

fn successful(response: Response<Body>) -> Result<Body, Error> {
    if response.status().is_success() {
        Ok(response.into_body())
    } else {
        Err(Error::Status(response.status().as_u16()))
    }
}

fn read_certificates(path: &Path) -> io::Result<Vec<Certificate<'static>>> {
    let mut pem = Vec::new();
    File::open(path)?.take(MAX_CA_BYTES + 1).read_to_end(&mut pem)?;
    if pem.len() as u64 > MAX_CA_BYTES {
        let limit = text::size(MAX_CA_BYTES);
        return Err(io::Error::other(format!("larger than the limit of {limit}")));
    }
    let mut certificates = Vec::new();
    for item in ureq::tls::parse_pem(&decode::whole(Format::Text, &pem)) {
        if let PemItem::Certificate(certificate) = item.map_err(io::Error::other)? {
            certificates.push(certificate);
        }
    }
    if certificates.is_empty() {
        return Err(io::Error::other("it holds no PEM certificate"));
    }
    Ok(certificates)
}

/// A system without certificates can still speak plain HTTP, so their absence is no error here.
fn system_certificates() -> Vec<Certificate<'static>> {
    let found = rustls_native_certs::load_native_certs().certs;
    let owned = found.iter().map(|der| Certificate::from_der(der).to_owned());
    owned.collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_url_prints_without_its_password() {
        let url: Url = "HTTPS://ops:p@ss:w0rd@[::1]:9/a?stream=/b c@é".parse().unwrap();
        assert_eq!(url.to_string(), "https://ops:***@[::1]:9/a?stream=/b%20c@%C3%A9");
        assert_eq!(format!("{url:?}"), url.to_string());
        let token: Url = "http://t0ken@localhost".parse().unwrap();
        assert_eq!(token.to_string(), "http://***@localhost/");
    }

    #[test]
    fn retry_after_is_seconds_or_a_date_by_the_servers_clock() {
        let now = SystemTime::UNIX_EPOCH + Duration::from_secs(60);
        let (early, late) = ("Thu, 01 Jan 1970 00:00:10 GMT", "Thu, 01 Jan 1970 00:01:30 GMT");
        for (value, date, seconds) in [
            ("120", "", Some(120.0)),
            ("0.25", "", Some(0.25)),
            ("99999999999999999999999", "", Some(Duration::MAX.as_secs_f64())),
            (late, "", Some(30.0)),
            (late, early, Some(80.0)),
            (early, "", None),
            ("-1", "", None),
            ("NaN", "", None),
            ("soon", "", None),
        ] {
            let headers = [(header::RETRY_AFTER, value), (header::DATE, date)];
            let headers = headers.map(|(name, text)| (name, text.parse().unwrap()));
            let wait = retry_after(&HeaderMap::from_iter(headers), now);
            assert_eq!(wait.map(|wait| wait.as_secs_f64()), seconds, "{value}");
        }
    }

    #[test]
    fn a_bad_url_is_refused_without_being_repeated() {
        for url in ["ftp://secret", "secret", "http://", "http://ops:secret/x@localhost/"] {
            let error = url.parse::<Url>().unwrap_err().to_string();
            assert!(error.starts_with("not a valid URL") && !error.contains("secret"), "{error}");
        }
    }
}
