//! The requests that each kind of receiver takes.
//!
//! `wording` says a notice in words, and marks those that come from outside. `inert` disarms them,
//! and a file for each service lays them out.

mod alertmanager;
mod card;
mod chat;
mod inert;
mod native;
mod ntfy;
#[cfg(test)]
mod tests;
mod wording;

use std::fmt;

use clap::ValueEnum;

use self::wording::{Detail, Wording};
use super::alerts::Batch;
use super::notice::Notice;
use crate::client::{self, Post, Url};
use crate::export::about::host_name;
use crate::export::page_address::PageUrl;

/// From the fullest message to one that fits every service, whatever the names and lines.
const DETAILS: [Detail; 4] = [
    Detail { streams: 8, examples: 3, chars: 400 },
    Detail { streams: 4, examples: 1, chars: 400 },
    Detail { streams: 1, examples: 1, chars: 200 },
    Detail { streams: 1, examples: 1, chars: 48 },
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Deltamon,
    Alertmanager,
    Slack,
    Mattermost,
    Discord,
    #[value(aliases = ["msteams", "ms_teams", "ms-teams", "microsoft_teams", "microsoft-teams"])]
    Teams,
    #[value(name = "google_chat", aliases = ["google-chat", "googlechat", "gchat"])]
    GoogleChat,
    Ntfy,
}

impl fmt::Display for Format {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.to_possible_value().map_or(Ok(()), |value| formatter.write_str(value.get_name()))
    }
}

impl Format {
    /// Where to post, given the URL in the config.
    pub(super) fn endpoint(self, url: &Url) -> Result<Url, client::Error> {
        match self {
            Self::Alertmanager => alertmanager::endpoint(url),
            Self::Discord => chat::discord_endpoint(url),
            Self::Ntfy => ntfy::endpoint(url),
            _ => Ok(url.clone()),
        }
    }

    /// `None` for Alertmanager, which takes [`alerts`] instead.
    pub(super) fn message(self, notice: &Notice, page: Option<&PageUrl>) -> Option<Post> {
        // The first stream may have been muted since, and then is not named.
        let link = page.map(|page| page.link(notice.streams.first().map(String::as_str)));
        self.message_from(&host_name(), notice, link.as_deref())
    }

    fn message_from(self, host: &str, notice: &Notice, link: Option<&str>) -> Option<Post> {
        if self == Self::Deltamon {
            return Some(native::incident(notice, host, link));
        }
        self.fitting(|detail| Wording::of(notice, host, detail), link)
    }

    pub(super) fn test(self, page: Option<&PageUrl>) -> Post {
        let (host, link) = (host_name(), page.map(|page| page.link(None)));
        match self.fitting(|_| Wording::of_test(&host), link.as_deref()) {
            Some(post) => post,
            None if self == Self::Alertmanager => alertmanager::test(&host, link),
            None => native::test(&host, link.as_deref()),
        }
    }

    /// The fullest message within the service's limit. `None` for the formats that programs read.
    fn fitting(self, word: impl Fn(Detail) -> Wording, link: Option<&str>) -> Option<Post> {
        let lay_out = match self {
            Self::Deltamon | Self::Alertmanager => return None,
            Self::Slack => chat::slack,
            Self::Mattermost => chat::mattermost,
            Self::Discord => chat::discord,
            Self::GoogleChat => chat::google_chat,
            Self::Teams => card::teams,
            Self::Ntfy => ntfy::message,
        };
        let [fuller @ .., least] = DETAILS;
        let mut drafts = fuller.into_iter().map(|detail| lay_out(&word(detail), link));
        Some(drafts.find(|draft| draft.fits).unwrap_or_else(|| lay_out(&word(least), link)).post)
    }
}

pub fn alerts(batch: &Batch, page: Option<&PageUrl>) -> Post {
    alertmanager::alerts(batch, &host_name(), page)
}
