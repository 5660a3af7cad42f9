//! Headless Chromium, driven through WebDriver.

use serde_json::{Value, json};

use super::http;
use super::peers::Peer;
use crate::support::daemon::eventually;

pub struct Browser {
    session: String,
    _driver: Peer,
}

impl Browser {
    pub fn open(url: &str) -> Self {
        let driver = Peer::start("chromedriver --port=0", &[], "started successfully on port ");
        let profile = format!("--user-data-dir={}/profile", driver.directory.path().display());
        let mut flags = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--disable-dev-shm-usage",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--window-size=1400,900",
            &profile,
        ];
        if rustix::process::geteuid().is_root() {
            flags.push("--no-sandbox");
        }
        let wanted = json!({"capabilities": {"alwaysMatch": {
            "goog:chromeOptions": {"args": flags},
            "goog:loggingPrefs": {"browser": "WARNING"},
        }}});
        let sessions = format!("http://{}/session", driver.address);
        let answer = http::json(&sessions, Some(&wanted)).unwrap();
        let id = answer["value"]["sessionId"].as_str().unwrap_or_else(|| panic!("{answer}"));
        let browser = Self { session: format!("{sessions}/{id}"), _driver: driver };
        browser.go_to(url);
        browser
    }

    fn command(&self, name: &str, arguments: &Value) -> Value {
        let mut answer = http::json(&format!("{}/{name}", self.session), Some(arguments)).unwrap();
        assert!(answer["value"].get("error").is_none(), "{name} {arguments}: {answer}");
        answer["value"].take()
    }

    pub fn go_to(&self, url: &str) {
        self.command("url", &json!({"url": url}));
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.command("execute/sync", &json!({"script": format!("return {expression}"), "args": []}))
    }

    /// The text of each visible element that matches.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let elements = format!("[...document.querySelectorAll({})]", json!(selector));
        let texts = format!("{elements}.filter(e => e.checkVisibility()).map(e => e.textContent)");
        serde_json::from_value(self.evaluate(&texts)).unwrap()
    }

    /// Waits until the first visible element that matches has `text` in it.
    pub fn wait_for(&self, selector: &str, text: &str) {
        eventually(&format!("{text:?} in {selector}"), || {
            self.texts(selector).first()?.contains(text).then_some(())
        });
    }

    fn act(&self, selector: &str, action: &str, arguments: &Value) {
        let found = self.command("element", &json!({"using": "css selector", "value": selector}));
        let id = found.as_object().unwrap().values().next().unwrap().as_str().unwrap();
        self.command(&format!("element/{id}/{action}"), arguments);
    }

    pub fn click(&self, selector: &str) {
        self.act(selector, "click", &json!({}));
    }

    pub fn type_into(&self, selector: &str, text: &str) {
        self.act(selector, "value", &json!({"text": text}));
    }

    /// Calls a method of the DevTools protocol's `Emulation` domain.
    pub fn emulate(&self, method: &str, parameters: &Value) {
        let call = json!({"cmd": format!("Emulation.{method}"), "params": parameters});
        self.command("goog/cdp/execute", &call);
    }

    /// Script errors, failed requests and breaches of the content security policy.
    pub fn complaints(&self) -> Value {
        self.command("se/log", &json!({"type": "browser"}))
    }
}
