//! Decides who may ask for what, and answers.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use hyper::header::{self, HeaderName, HeaderValue};
use hyper::http::request::Parts;
use hyper::http::uri::Authority;
use hyper::{Method, StatusCode};
use tokio::sync::{Semaphore, watch};

use super::Guard;
use super::body::{self, Body, Pieces};
use crate::export::page_address::PageAddress;
use crate::export::{Snapshots, api, metrics, page};
use crate::health::Health;

/// Gives the saved sketch of the stream with this name, if there is one. It may block.
pub type FetchSketch = Arc<dyn Fn(&str) -> Option<Vec<u8>> + Send + Sync>;

type Response = hyper::Response<Body>;

const JSON: &str = "application/json";
const STANDARD_HEADERS: [(HeaderName, &str); 4] = [
    (
        header::CONTENT_SECURITY_POLICY,
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; \
         connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; \
         require-trusted-types-for 'script'",
    ),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "no-referrer"),
    (header::CACHE_CONTROL, "no-store"),
];

/// Fetching a sketch takes time from its stream's worker.
static FETCHING: Semaphore = Semaphore::const_new(2);

#[derive(Clone)]
pub(super) struct Routes {
    pub snapshots: Arc<Snapshots>,
    pub health: Arc<Health>,
    pub fetch_sketch: FetchSketch,
    pub on_loopback: bool,
    /// Whether this is the port of `metrics_listen`.
    pub only_metrics: bool,
    pub page_address: watch::Receiver<PageAddress>,
}

impl Routes {
    pub async fn respond(&self, request: &Parts, guard: &Guard) -> Response {
        let mut response = self.screen(request, guard).await;
        for (name, value) in STANDARD_HEADERS {
            response = with_header(response, name, value);
        }
        response.headers_mut().extend(guard.headers.clone());
        response
    }

    async fn screen(&self, request: &Parts, guard: &Guard) -> Response {
        // A web page can point its own name at 127.0.0.1, and so read this port through a browser.
        // Scrapes and probes come under all sorts of names, and get no log text.
        let shows_no_text = matches!(request.uri.path(), "/metrics" | "/healthz");
        if self.only_metrics && !shows_no_text {
            text(StatusCode::NOT_FOUND, "this port serves only /metrics and /healthz\n")
        } else if self.on_loopback && !shows_no_text && !names_loopback(request) {
            text(StatusCode::FORBIDDEN, "the Host header must be localhost or a loopback address\n")
        } else if !guard.users.admit(request.headers.get(header::AUTHORIZATION)).await {
            let refusal = text(StatusCode::UNAUTHORIZED, "a user name and password are needed\n");
            with_header(
                refusal,
                header::WWW_AUTHENTICATE,
                r#"Basic realm="deltamon", charset="UTF-8""#,
            )
        } else if !matches!(request.method, Method::GET | Method::HEAD) {
            let refusal = text(StatusCode::METHOD_NOT_ALLOWED, "only GET and HEAD are served\n");
            with_header(refusal, header::ALLOW, "GET, HEAD")
        } else {
            self.route(request).await
        }
    }

    async fn route(&self, request: &Parts) -> Response {
        let (snapshots, health) = (Arc::clone(&self.snapshots), Arc::clone(&self.health));
        let json = |pieces| streamed(request, JSON, pieces);
        match (request.uri.path(), stream_parameter(request)) {
            ("/metrics", _) => {
                let page = self.page_address.borrow().clone();
                streamed(request, metrics::CONTENT_TYPE, metrics::render(snapshots, health, page))
            }
            ("/healthz", _) if health.is_stalled.load(Relaxed) => {
                text(StatusCode::SERVICE_UNAVAILABLE, "a worker is stuck\n")
            }
            ("/healthz", _) => text(StatusCode::OK, "ok\n"),
            ("/api/v1/streams", None) => json(api::streams(snapshots, health)),
            ("/api/v1/streams", Some(name)) => {
                snapshots.stream(&name).map(api::stream).map_or_else(no_such_stream, json)
            }
            ("/api/v1/shifts", None) => json(api::shifts(snapshots.streams())),
            ("/api/v1/shifts", Some(name)) => snapshots
                .stream(&name)
                .map(|stream| api::shifts(std::iter::once(stream)))
                .map_or_else(no_such_stream, json),
            ("/api/v1/sketch", None) => text(StatusCode::BAD_REQUEST, "add ?stream=NAME\n"),
            ("/api/v1/sketch", Some(name)) => self.sketch(name).await,
            ("/page/view", _) => {
                json(page::view(snapshots, health, request.uri.query().unwrap_or_default()))
            }
            (path, _) => match page::asset(path) {
                Some((content_type, content)) => typed(content_type, body::whole(content)),
                None => text(StatusCode::NOT_FOUND, "no such page\n"),
            },
        }
    }

    async fn sketch(&self, name: String) -> Response {
        let fetch = Arc::clone(&self.fetch_sketch);
        let turn = FETCHING.acquire().await;
        let fetched = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            fetch(&name)
        });
        match fetched.await {
            Ok(Some(sketch)) => with_header(
                typed("application/octet-stream", body::whole(sketch)),
                header::CONTENT_DISPOSITION,
                r#"attachment; filename="stream.sketch""#,
            ),
            Ok(None) => no_such_stream(),
            Err(_) => text(StatusCode::INTERNAL_SERVER_ERROR, "the sketch could not be saved\n"),
        }
    }
}

/// A request without a `Host` doesn't come from a browser.
fn names_loopback(request: &Parts) -> bool {
    request.headers.get_all(header::HOST).iter().all(|value| {
        Authority::try_from(value.as_bytes()).is_ok_and(|authority| {
            let host = authority.host().trim_matches(['[', ']']).to_ascii_lowercase();
            match host.parse::<IpAddr>() {
                Ok(address) => address.to_canonical().is_loopback(),
                Err(_) => host.trim_end_matches('.').rsplit('.').next() == Some("localhost"),
            }
        })
    })
}

fn stream_parameter(request: &Parts) -> Option<String> {
    let mut parameters = form_urlencoded::parse(request.uri.query()?.as_bytes());
    parameters.find(|(key, _)| key == "stream").map(|(_, name)| name.into_owned())
}

fn accepts_gzip(request: &Parts) -> bool {
    let lists = request.headers.get_all(header::ACCEPT_ENCODING).iter();
    lists.filter_map(|list| list.to_str().ok()).flat_map(|list| list.split(',')).any(|entry| {
        let (coding, weight) = entry.split_once(';').unwrap_or((entry, ""));
        let refused = weight.trim().strip_prefix("q=").is_some_and(|q| q.parse() == Ok(0.0));
        coding.trim().eq_ignore_ascii_case("gzip") && !refused
    })
}

fn streamed(request: &Parts, content_type: &'static str, pieces: Pieces) -> Response {
    let compress = accepts_gzip(request);
    let response = typed(content_type, body::streamed(pieces, compress));
    if compress { with_header(response, header::CONTENT_ENCODING, "gzip") } else { response }
}

fn no_such_stream() -> Response {
    text(StatusCode::NOT_FOUND, "no such stream; /api/v1/streams lists them\n")
}

fn text(status: StatusCode, message: &'static str) -> Response {
    let mut response = typed("text/plain; charset=utf-8", body::whole(message));
    *response.status_mut() = status;
    response
}

fn typed(content_type: &'static str, body: Body) -> Response {
    with_header(Response::new(body), header::CONTENT_TYPE, content_type)
}

fn with_header(mut response: Response, name: HeaderName, value: &'static str) -> Response {
    response.headers_mut().insert(name, HeaderValue::from_static(value));
    response
}
