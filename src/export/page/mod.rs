//! The status page: its files, built into the binary, and the one document that it shows.

mod filter;
mod incidents;
mod state;
mod view;

pub(super) use self::view::view;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// The content type and the text of the file at `path`.
pub(super) fn asset(path: &str) -> Option<(&'static str, &'static str)> {
    Some(match path {
        "/" => ("text/html; charset=utf-8", include_str!("index.html")),
        "/static/icon.svg" => ("image/svg+xml", include_str!("icon.svg")),
        "/static/style.css" => ("text/css; charset=utf-8", include_str!("style.css")),
        "/static/api.js" => (SCRIPT, include_str!("api.js")),
        "/static/app.js" => (SCRIPT, include_str!("app.js")),
        "/static/charts.js" => (SCRIPT, include_str!("charts.js")),
        "/static/copy.js" => (SCRIPT, include_str!("copy.js")),
        "/static/detail.js" => (SCRIPT, include_str!("detail.js")),
        "/static/dom.js" => (SCRIPT, include_str!("dom.js")),
        "/static/home.js" => (SCRIPT, include_str!("home.js")),
        "/static/incident.js" => (SCRIPT, include_str!("incident.js")),
        "/static/list.js" => (SCRIPT, include_str!("list.js")),
        "/static/plot.js" => (SCRIPT, include_str!("plot.js")),
        "/static/scales.js" => (SCRIPT, include_str!("scales.js")),
        "/static/words.js" => (SCRIPT, include_str!("words.js")),
        _ => return None,
    })
}
