//! The status page's files, built into the binary.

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
        "/static/detail.js" => (SCRIPT, include_str!("detail.js")),
        "/static/dom.js" => (SCRIPT, include_str!("dom.js")),
        "/static/list.js" => (SCRIPT, include_str!("list.js")),
        "/static/words.js" => (SCRIPT, include_str!("words.js")),
        _ => return None,
    })
}
