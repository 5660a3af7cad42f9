//! The web config file that Prometheus exporters share. A key that we can't honour is refused:
//! ignoring it would leave the port more open than its owner believes.

use std::collections::BTreeMap;
use std::fmt;
use std::path::{Path, PathBuf};

use hyper::HeaderMap;
use hyper::header::{self, HeaderValue};
use serde::de::{Error, IgnoredAny, MapAccess, SeqAccess, Unexpected, Visitor};
use serde::{Deserialize, Deserializer};

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WebConfig {
    tls_server_config: Option<Tls>,
    http_server_config: Option<Http>,
    basic_auth_users: Option<BTreeMap<String, PasswordHash>>,
    rate_limit: Option<Unsupported>,
}

impl WebConfig {
    /// Makes the paths in the file relative to the directory that holds it. An empty value is none.
    pub fn relative_to(mut self, directory: &Path) -> Self {
        if let Some(tls) = &mut self.tls_server_config {
            let paths = [&mut tls.cert_file, &mut tls.key_file, &mut tls.client_ca_file];
            for path in paths {
                *path = path.take().filter(|it| it != Path::new("")).map(|it| directory.join(it));
            }
            for text in [&mut tls.cert, &mut tls.key, &mut tls.client_ca] {
                text.take_if(|text| text.0.is_empty());
            }
        }
        self
    }

    pub fn has_tls(&self) -> bool {
        self.tls().is_some()
    }

    /// As for Prometheus, a section with nothing in it asks for no TLS.
    pub(super) fn tls(&self) -> Option<&Tls> {
        self.tls_server_config.as_ref().filter(|tls| {
            [&tls.cert, &tls.key, &tls.client_ca].iter().any(|text| text.is_some())
                || [&tls.cert_file, &tls.key_file, &tls.client_ca_file]
                    .iter()
                    .any(|it| it.is_some())
                || tls.client_auth_type.is_some_and(|policy| policy != ClientAuth::Unset)
                || tls.min_version.or(tls.max_version).is_some()
        })
    }

    pub(super) fn users(&self) -> &BTreeMap<String, PasswordHash> {
        static NOBODY: BTreeMap<String, PasswordHash> = BTreeMap::new();
        self.basic_auth_users.as_ref().unwrap_or(&NOBODY)
    }

    pub(super) fn headers(&self) -> HeaderMap {
        let http = self.http_server_config.clone().unwrap_or_default();
        let headers = http.headers.unwrap_or_default();
        [
            (header::CONTENT_SECURITY_POLICY, headers.content_security_policy),
            (header::X_FRAME_OPTIONS, headers.frame_options),
            (header::X_CONTENT_TYPE_OPTIONS, headers.content_type_options),
            (header::X_XSS_PROTECTION, headers.xss_protection),
            (header::STRICT_TRANSPORT_SECURITY, headers.strict_transport_security),
        ]
        .into_iter()
        .filter_map(|(name, text)| Some((name, text?.0)))
        .filter(|(_, value)| !value.is_empty())
        .collect()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Tls {
    pub cert: Option<Secret>,
    pub cert_file: Option<PathBuf>,
    pub key: Option<Secret>,
    pub key_file: Option<PathBuf>,
    pub client_ca: Option<Secret>,
    pub client_ca_file: Option<PathBuf>,
    client_auth_type: Option<ClientAuth>,
    pub min_version: Option<TlsVersion>,
    pub max_version: Option<TlsVersion>,
    client_allowed_sans: Option<Unsupported>,
    cipher_suites: Option<Unsupported>,
    prefer_server_cipher_suites: Option<Unsupported>,
    curve_preferences: Option<Unsupported>,
}

impl Tls {
    pub fn verifies_clients(&self) -> bool {
        self.client_auth_type == Some(ClientAuth::RequireAndVerifyClientCert)
    }
}

/// The format's other policies let in clients that prove nothing.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
enum ClientAuth {
    NoClientCert,
    RequireAndVerifyClientCert,
    #[serde(rename = "")]
    Unset,
}

#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Deserialize)]
#[serde(rename_all = "UPPERCASE")]
pub(super) enum TlsVersion {
    Tls12,
    Tls13,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Http {
    http2: Option<NoHttp2>,
    headers: Option<Headers>,
}

#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Headers {
    #[serde(rename = "Content-Security-Policy")]
    content_security_policy: Option<HeaderText>,
    #[serde(rename = "X-Frame-Options")]
    frame_options: Option<HeaderText>,
    #[serde(rename = "X-Content-Type-Options")]
    content_type_options: Option<HeaderText>,
    #[serde(rename = "X-XSS-Protection")]
    xss_protection: Option<HeaderText>,
    #[serde(rename = "Strict-Transport-Security")]
    strict_transport_security: Option<HeaderText>,
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "String")]
struct HeaderText(HeaderValue);

impl TryFrom<String> for HeaderText {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        text.trim().parse().map(Self).map_err(|_| "a header must be one line of printable text")
    }
}

#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(try_from = "bool")]
struct NoHttp2;

impl TryFrom<bool> for NoHttp2 {
    type Error = &'static str;

    fn try_from(enabled: bool) -> Result<Self, Self::Error> {
        if enabled { Err("http2 must be false: deltamon serves HTTP/1.1 only") } else { Ok(Self) }
    }
}

/// A key of the format that deltamon has no means to honour. An empty value asks for nothing.
#[derive(Clone, Debug, PartialEq)]
struct Unsupported;

impl<'de> Deserialize<'de> for Unsupported {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        // Only an error raised within a visitor is given its key and its line.
        struct Nothing;
        impl<'de> Visitor<'de> for Nothing {
            type Value = Unsupported;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("no value, because deltamon does not support this key")
            }

            fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Unsupported, A::Error> {
                let item = list.next_element::<IgnoredAny>()?;
                item.map_or(Ok(Unsupported), |_| Err(Error::invalid_type(Unexpected::Seq, &self)))
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Unsupported, A::Error> {
                let key = map.next_key::<IgnoredAny>()?;
                key.map_or(Ok(Unsupported), |_| Err(Error::invalid_type(Unexpected::Map, &self)))
            }
        }
        deserializer.deserialize_any(Nothing)
    }
}

#[derive(Clone, PartialEq, Deserialize)]
#[serde(transparent)]
pub(super) struct Secret(pub String);

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("<secret>")
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct PasswordHash(Secret);

impl PasswordHash {
    /// Slow, by design.
    pub fn matches(&self, password: &[u8]) -> bool {
        bcrypt::verify(password, &self.0.0).unwrap_or(false)
    }
}

impl<'de> Deserialize<'de> for PasswordHash {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_str(HashVisitor)
    }
}

struct HashVisitor;

impl Visitor<'_> for HashVisitor {
    type Value = PasswordHash;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a bcrypt hash")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<PasswordHash, E> {
        match text.parse::<bcrypt::HashParts>().map(|parts| parts.get_cost()) {
            // At 18 a login takes a quarter of a minute, and each step doubles that.
            Ok(4..=18) => Ok(PasswordHash(Secret(text.into()))),
            Ok(_) => Err(E::custom("the cost of a bcrypt hash must be from 4 to 18")),
            Err(_) => Err(E::custom("not a bcrypt hash; make one with `htpasswd -nBC 10 USER`")),
        }
    }
}
