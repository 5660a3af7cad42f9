//! Turns a document into the daemon's settings.

use std::collections::HashSet;
use std::env;
use std::num::NonZeroUsize;
use std::path::{self, Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use deltamon::Params;

use super::Settings;
use super::document::{Detection, Document, Sketch, State, Webhook};
use super::value::{List, Location, Text};
use super::yaml;
use crate::rules::Rules;
use crate::source::socket::Listener;
use crate::{detect, export, text};

impl Document {
    /// Fills in the defaults, and reads the files that hold secrets.
    pub fn resolve(self) -> Result<Settings> {
        let mut settings = Settings::default();

        let files = &mut settings.sources.files;
        files.watch = items(self.watch).into_iter().map(|location| location.0).collect();
        files.include = items(self.include);
        files.exclude = items(self.exclude);
        set(&mut files.from, self.from, |from| from.0);
        set(&mut files.rescan, self.rescan, |period| period.0);

        settings.sources.format = self.format.unwrap_or_default();
        settings.sources.rules = Rules(self.rules.into_iter().map(|rule| rule.0).collect());
        settings.streams.rules = settings.sources.rules.clone();
        settings.workers = self.workers.and_then(|count| NonZeroUsize::new(count.0.0));
        settings.streams.sketch = params(&self.sketch)?;
        set(&mut settings.streams.restart, self.sketch.restart, |restart| restart);
        resolve_detection(self.detection, &mut settings.streams.detect);
        resolve_state(self.state, &mut settings)?;

        let limits = &mut settings.sources.limits;
        set(&mut settings.max_streams, self.limits.streams, |count| count.0);
        set(&mut settings.streams.expire_after, self.limits.expire_after, |period| period.0);
        set(&mut limits.streams_per_socket, self.limits.streams_per_socket, |count| count.0);
        set(&mut limits.connections, self.limits.connections, |count| count.0);
        set(&mut limits.line_length, self.limits.line_length, |size| size.0);
        set(&mut limits.datagram_size, self.limits.datagram_size, |size| size.0);

        settings.sources.journal = self.journal.unwrap_or_default();
        settings.sources.sockets = listeners(self.sockets.into_iter().map(|socket| socket.0))?;

        set(&mut settings.export.listen, self.listen, |address| address.0);
        settings.export.metrics_listen = self.metrics_listen.map(|address| address.0.0);
        settings.export.external_url = self.external_url.map(|url| url.0);
        settings.export.webhook = webhook(self.webhook)?;
        if let Some(Text(Location(path))) = self.web_config_file {
            let web: export::WebConfig = yaml::load(&path, &[])?;
            settings.export.web = web.relative_to(path.parent().unwrap_or(Path::new("")));
        }
        Ok(settings)
    }
}

fn set<K, V>(setting: &mut V, key: Option<Text<K>>, value: impl FnOnce(K) -> V) {
    if let Some(Text(key)) = key {
        *setting = value(key);
    }
}

fn items<T>(list: Option<List<T>>) -> Vec<T> {
    list.map_or_else(Vec::new, |list| list.0)
}

fn params(keys: &Sketch) -> Result<Params> {
    let params = match &keys.epsilon {
        Some(Text(epsilon)) => Params::with_epsilon(epsilon.0)?,
        None => Params::default(),
    };
    Ok(keys.seed.map_or(params, |seed| params.with_seed(seed)))
}

fn resolve_detection(keys: Detection, settings: &mut detect::Settings) {
    set(&mut settings.sensitivity, keys.sensitivity, |sensitivity| sensitivity.0);
    set(&mut settings.settle, keys.settle, |period| period.0);
    set(&mut settings.example_length, keys.example_length, |count| count.0);
    settings.examples = keys.examples.unwrap_or(settings.examples);
    settings.mute = items(keys.mute);
}

fn resolve_state(keys: State, settings: &mut Settings) -> Result<()> {
    set(&mut settings.streams.save_bytes, keys.save_bytes, |size| size.0 as u64);
    set(&mut settings.streams.save_interval, keys.save_interval, |period| period.0);
    settings.sources.journal_save_interval = settings.streams.save_interval;
    if keys.enabled.unwrap_or(true) {
        let directory = keys.dir.map(|dir| dir.0.0).or_else(default_state_directory).context(
            "no place for state, as HOME is not set: give --state-dir DIR or --no-state",
        )?;
        settings.state_dir = Some(path::absolute(directory)?);
    }
    Ok(())
}

fn default_state_directory() -> Option<PathBuf> {
    // systemd joins a unit's directories with colons.
    let of_unit = env::var_os("STATE_DIRECTORY")
        .filter(|list| !list.is_empty())
        .and_then(|list| env::split_paths(&list).next());
    of_unit.or_else(|| {
        let xdg = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|dir| dir.is_absolute());
        Some(xdg.or_else(|| Some(env::home_dir()?.join(".local/state")))?.join("deltamon"))
    })
}

fn listeners(given: impl Iterator<Item = Listener>) -> Result<Vec<Listener>> {
    let mut seen = HashSet::new();
    given
        .map(|mut listener| {
            if let Some(path) = listener.endpoint.path_mut() {
                *path = path::absolute(&path)?;
            }
            ensure!(seen.insert(listener.endpoint.clone()), "{} is given twice", listener.endpoint);
            Ok(listener)
        })
        .collect()
}

fn webhook(mut keys: Webhook) -> Result<Option<export::Receiver>> {
    let format = keys.format.take().map(|format| format.0.0).unwrap_or_default();
    webhook_url(keys)?.map(|url| export::Receiver::new(url, format).context("webhook")).transpose()
}

fn webhook_url(keys: Webhook) -> Result<Option<export::WebhookUrl>> {
    match (keys.url, keys.url_file) {
        (Some(_), Some(_)) => bail!("give webhook.url or webhook.url_file, not both"),
        (url, None) => Ok(url.map(|url| url.0)),
        (None, Some(Text(Location(path)))) => yaml::read_text(&path)
            .and_then(|url| url.trim().parse().map(Some).map_err(|problem| anyhow!("{problem}")))
            .with_context(|| format!("webhook.url_file {}", text::path_label(&path))),
    }
}
