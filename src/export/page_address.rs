//! Where people find the status page, and links to it.

use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;

use crate::client::Url;

const MAX_URL_BYTES: usize = 256;
/// A link must leave room for its message, in Discord's 2,000 characters.
const MAX_LINK_BYTES: usize = 800;

/// What the daemon knows of its page's address.
#[derive(Clone, Debug)]
pub struct PageAddress {
    /// That of the port itself, for whoever knows a name by which to reach it.
    pub scheme: &'static str,
    pub url: Option<PageUrl>,
}

/// The page's URL without its last slash. It holds nothing that could end a link in any markup.
#[derive(Clone, Debug, PartialEq)]
pub struct PageUrl(String);

impl PageUrl {
    /// `None` unless `address` means this host to a reader elsewhere.
    pub fn of_listener(scheme: &str, address: SocketAddr) -> Option<Self> {
        let (ip, port) = (address.ip().to_canonical(), address.port());
        let needs_zone = matches!(ip, IpAddr::V6(ip) if ip.is_unicast_link_local());
        let is_known = !(ip.is_unspecified() || ip.is_loopback() || needs_zone || port == 0);
        is_known.then(|| Self(format!("{scheme}://{}", SocketAddr::new(ip, port))))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    /// A link to `stream`, or to the page's top if there is none or its name is too long.
    pub fn link(&self, stream: Option<&str>) -> String {
        let to_stream = stream.map(|name| {
            let name: String = form_urlencoded::byte_serialize(name.as_bytes()).collect();
            format!("{}/#stream={name}", self.0)
        });
        to_stream
            .filter(|link| link.len() <= MAX_LINK_BYTES)
            .unwrap_or_else(|| format!("{}/", self.0))
    }
}

impl FromStr for PageUrl {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse::<Url>().map_err(|error| error.to_string())?;
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._~:/%[]+=,".contains(c);
        if text.contains(['@', '?', '#']) {
            Err("expected a URL without a user, a query or a #: it is shown in every link".into())
        } else if !text.chars().all(is_plain) {
            Err("write spaces, parentheses and other such characters in the URL as %XX".into())
        } else if text.len() > MAX_URL_BYTES {
            Err(format!("expected a URL of at most {MAX_URL_BYTES} characters"))
        } else {
            Ok(Self(text.trim_end_matches('/').to_owned()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_one_address_beyond_loopback_gives_a_url() {
        let url = |address: &str| PageUrl::of_listener("https", address.parse().unwrap());
        assert_eq!(url("192.0.2.1:9").unwrap().as_str(), "https://192.0.2.1:9");
        assert_eq!(url("[2001:db8::1]:9").unwrap().as_str(), "https://[2001:db8::1]:9");
        for address in [
            "0.0.0.0:9",
            "[::]:9",
            "127.0.0.1:9",
            "[::ffff:127.0.0.1]:9",
            "[fe80::1]:9",
            "192.0.2.1:0",
        ] {
            assert_eq!(url(address), None, "{address}");
        }
    }

    #[test]
    fn a_link_encodes_the_name_or_leaves_a_long_one_out() {
        let page: PageUrl = "https://example.com/logs/".parse().unwrap();
        assert_eq!(
            page.link(Some("/a b+é)|>&.log")),
            "https://example.com/logs/#stream=%2Fa+b%2B%C3%A9%29%7C%3E%26.log"
        );
        assert_eq!(page.link(Some(&"/".repeat(300))), "https://example.com/logs/");
    }

    #[test]
    fn a_url_that_would_leak_or_break_a_link_is_refused() {
        let long = format!("http://a/{}", "b".repeat(300));
        for (url, cause) in [
            ("web-1:10457", "http://"),
            ("http://ops:secret@a/", "without a user"),
            ("http://a/#top", "without a user"),
            ("http://a/(b)", "%XX"),
            (&long, "at most"),
        ] {
            assert!(url.parse::<PageUrl>().unwrap_err().contains(cause), "{url}");
        }
    }
}
