//! Accepts connections, and bounds how many there are and how long each may take.

use parking_lot::Mutex;
use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, sleep_until, timeout};
use tracing::debug;

use super::Guard;
use super::routes::Routes;
use crate::health::{Counter, Health, Limit, WarnOnce};
use crate::sorting::Sort;

const MAX_CONNECTIONS: usize = 64;
const MAX_HEAD_BYTES: usize = 32 << 10;
/// For a TLS handshake, and for a request's head; also how long an idle connection is kept.
const REQUEST_TIMEOUT: Duration = Duration::from_secs(10);
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(60);
const PAUSE_AFTER_ACCEPT_ERROR: Duration = Duration::from_millis(100);

/// When a client connected, or last made a request.
type LastActive = Arc<Mutex<Instant>>;

/// Dropping it closes the connection.
struct OpenConnection {
    last_active: LastActive,
    task: JoinHandle<()>,
}

impl Drop for OpenConnection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

pub(super) async fn accept(
    listener: TcpListener,
    guards: watch::Receiver<Arc<Guard>>,
    routes: Arc<Routes>,
    health: Arc<Health>,
) {
    let mut open: Vec<OpenConnection> = Vec::new();
    let cannot_accept = WarnOnce::new();
    loop {
        let socket = match listener.accept().await {
            Ok((socket, _)) => socket,
            Err(error) => {
                cannot_accept.warn(format_args!(
                    "cannot accept an HTTP connection, and will keep trying: {error}"
                ));
                // Usually the descriptors have run out, and trying again at once would spin.
                sleep(PAUSE_AFTER_ACCEPT_ERROR).await;
                continue;
            }
        };
        open.retain(|connection| !connection.task.is_finished());
        if open.len() >= MAX_CONNECTIONS {
            // Turning the newcomer away would let idle clients lock Prometheus out.
            open.order_by_key(|connection| *connection.last_active.lock());
            open.remove(0);
            let why = format_args!(
                "more than {MAX_CONNECTIONS} HTTP connections, so the longest idle was closed"
            );
            health.count_and_warn(Counter::Refused(Limit::HttpConnections), 1, "server", why);
        }
        let last_active = Arc::new(Mutex::new(Instant::now()));
        let client = Client {
            last_active: Arc::clone(&last_active),
            guards: guards.clone(),
            routes: Arc::clone(&routes),
            health: Arc::clone(&health),
        };
        open.push(OpenConnection { last_active, task: tokio::spawn(client.serve(socket)) });
        // In a burst, let each client be served, and each closed one give up its descriptor.
        tokio::task::yield_now().await;
    }
}

/// With TLS or without. hyper is compiled for each type of socket, so it is given only this one.
trait Socket: AsyncRead + AsyncWrite + Unpin + Send {}

impl<S: AsyncRead + AsyncWrite + Unpin + Send> Socket for S {}

struct Client {
    last_active: LastActive,
    guards: watch::Receiver<Arc<Guard>>,
    routes: Arc<Routes>,
    health: Arc<Health>,
}

impl Client {
    async fn serve(mut self, socket: TcpStream) {
        // Otherwise a response's last, short chunk waits for a delayed acknowledgement.
        socket.set_nodelay(true).ok();
        let guard = Arc::clone(&self.guards.borrow_and_update());
        let Some(tls) = &guard.tls else { return self.converse(Box::new(socket), &guard).await };
        match timeout(REQUEST_TIMEOUT, tls.accept(socket)).await {
            Ok(Ok(socket)) => self.converse(Box::new(socket), &guard).await,
            Ok(Err(error)) => debug!("a TLS handshake failed: {error}"),
            Err(_) => debug!("a TLS handshake timed out"),
        }
    }

    async fn converse(self, socket: Box<dyn Socket>, guard: &Guard) {
        let Self { last_active, mut guards, routes, health } = self;
        let service = service_fn(|request: hyper::Request<_>| {
            *last_active.lock() = Instant::now();
            let (head, routes) = (request.into_parts().0, &routes);
            async move { Ok::<_, Infallible>(routes.respond(&head, guard).await) }
        });
        let mut connection = pin!(
            http1::Builder::new()
                .timer(TokioTimer::new())
                .header_read_timeout(REQUEST_TIMEOUT)
                .max_header_size(MAX_HEAD_BYTES)
                // `printf 'GET ...' | nc` closes its side before it reads.
                .half_close(true)
                .serve_connection(TokioIo::new(socket), service)
        );
        loop {
            let deadline = *last_active.lock() + RESPONSE_TIMEOUT;
            if deadline <= Instant::now() {
                return;
            }
            tokio::select! {
                // A reload comes first: no new request is judged by the old users or certificates.
                biased;
                Ok(()) = guards.changed() => connection.as_mut().graceful_shutdown(),
                ended = &mut connection => {
                    if ended.is_err_and(|error| error.is_parse_too_large()) {
                        report_large_request(&health);
                    }
                    return;
                }
                () = sleep_until(deadline) => {}
            }
        }
    }
}

fn report_large_request(health: &Health) {
    let why = format_args!("refused an HTTP request over {MAX_HEAD_BYTES} bytes or 100 headers");
    health.count_and_warn(Counter::Refused(Limit::HttpRequestSize), 1, "server", why);
}
