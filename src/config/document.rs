//! The keys of the config file. Each is optional: defaults belong to the modules that use them.

use std::path::Path;

use serde::Deserialize;

use super::value::{
    Address, Checked, Choice, Count, Epsilon, List, Location, Mode, Period, Sensitivity, Size, Text,
};
use crate::decode::Format;
use crate::rules::{Pattern, Rule, RuleSpec};
use crate::source::file::Start;
use crate::source::socket::{Endpoint, Listener, Split};
use crate::{detect, export, stream};

const KIB: usize = 1 << 10;
const MIB: usize = 1 << 20;
const GIB: usize = 1 << 30;

type Key<T> = Option<Text<T>>;
type ExampleLength = Count<
    { *detect::Settings::EXAMPLE_LENGTH.start() },
    { *detect::Settings::EXAMPLE_LENGTH.end() },
>;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Document {
    pub watch: Option<List<Location>>,
    pub include: Option<List<Pattern>>,
    pub exclude: Option<List<Pattern>>,
    pub from: Key<Choice<Start>>,
    pub rescan: Key<Period>,
    pub format: Option<Format>,
    pub journal: Option<bool>,
    pub sockets: Vec<Checked<Socket, Listener>>,
    pub rules: Vec<Checked<RuleSpec, Rule>>,
    pub listen: Key<Address>,
    pub metrics_listen: Key<Address>,
    pub external_url: Key<export::PageUrl>,
    pub web_config_file: Key<Location>,
    pub webhook: Webhook,
    pub detection: Detection,
    pub sketch: Sketch,
    pub state: State,
    pub limits: Limits,
    pub workers: Key<Count<1, 256>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Webhook {
    pub url: Key<export::WebhookUrl>,
    pub url_file: Key<Location>,
    pub format: Key<Choice<export::WebhookFormat>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Detection {
    pub sensitivity: Key<Sensitivity>,
    pub settle: Key<Period>,
    pub examples: Option<detect::ExampleMode>,
    pub example_length: Key<ExampleLength>,
    pub mute: Option<List<detect::Fingerprint>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Sketch {
    pub seed: Option<u64>,
    pub epsilon: Key<Epsilon>,
    pub restart: Key<stream::Restart>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct State {
    pub enabled: Option<bool>,
    pub dir: Key<Location>,
    pub save_bytes: Key<Size<KIB, GIB>>,
    pub save_interval: Key<Period>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    pub streams: Key<Count<1, 1_000_000>>,
    pub expire_after: Key<Period>,
    pub streams_per_socket: Key<Count<1, 1_000_000>>,
    pub connections: Key<Count<1, 1_000_000>>,
    pub line_length: Key<Size<KIB, { 16 * MIB }>>,
    pub datagram_size: Key<Size<KIB, { 16 * MIB }>>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Socket {
    tcp: Key<Address>,
    udp: Key<Address>,
    unix: Key<Location>,
    unixgram: Key<Location>,
    format: Option<Format>,
    split: Option<Split>,
    receive_buffer: Key<Size<{ 4 * KIB }, { 512 * MIB }>>,
    mode: Key<Mode>,
}

impl TryFrom<Socket> for Listener {
    type Error = &'static str;

    fn try_from(keys: Socket) -> Result<Self, Self::Error> {
        let endpoint = match (keys.tcp, keys.udp, keys.unix, keys.unixgram) {
            (Some(Text(Address(address))), None, None, None) => Endpoint::Tcp(address),
            (None, Some(Text(Address(address))), None, None) => Endpoint::Udp(address),
            (None, None, Some(Text(Location(path))), None) => Endpoint::Unix(path),
            (None, None, None, Some(Text(Location(path)))) => Endpoint::Unixgram(path),
            _ => return Err("a socket needs exactly one of tcp, udp, unix and unixgram"),
        };
        if keys.receive_buffer.is_some() && !matches!(endpoint, Endpoint::Udp(_)) {
            return Err("receive_buffer is only for udp");
        }
        if keys.mode.is_some() && endpoint.path().is_none() {
            return Err("mode is only for unix and unixgram");
        }
        if keys.split == Some(Split::Peer) && endpoint.path().is_some() {
            return Err("split by peer is only for tcp and udp, whose senders have addresses");
        }
        let default = Self::new(endpoint);
        Ok(Self {
            format: keys.format,
            split: keys.split.unwrap_or(default.split),
            receive_buffer: keys.receive_buffer.map_or(default.receive_buffer, |key| key.0.0),
            mode: keys.mode.map(|key| key.0.0),
            ..default
        })
    }
}

impl Document {
    /// Makes relative paths start at `directory`, so that the working directory doesn't matter.
    pub fn anchor(&mut self, directory: &Path) {
        let keys = [&mut self.web_config_file, &mut self.webhook.url_file, &mut self.state.dir];
        let single = keys.into_iter().flatten().map(|key| &mut key.0.0);
        let watched = self.watch.iter_mut().flat_map(|list| &mut list.0).map(|item| &mut item.0);
        let sockets = self.sockets.iter_mut().filter_map(|socket| socket.0.endpoint.path_mut());
        for path in single.chain(watched).chain(sockets) {
            *path = directory.join(&path);
        }
    }
}
