//! Headless Chromium, driven through chromedriver's WebDriver protocol.

use std::path::PathBuf;
use std::process::Command;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::http::Http;
use crate::support::is_root;
use crate::support::process::Process;
use crate::support::wait::wait_until;

pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";
const MOST_TABS: usize = 80;

pub struct Browser {
    http: Http,
    session: String,
    _driver: Process,
    _profile: TempDir,
}

fn chromium() -> PathBuf {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut candidates = std::env::split_paths(&path)
        .flat_map(|folder| ["chromium", "chromium-browser"].map(|name| folder.join(name)));
    candidates.find(|file| file.is_file()).expect("chromium on PATH; scripts/test installs it")
}

impl Browser {
    pub fn start() -> Self {
        let mut driver = Process::spawn(Command::new("chromedriver").arg("--port=0"));
        let port: u16 = driver.wait_for("announcing its port", |driver| {
            driver.stdout().split_once("successfully on port ")?.1.split_once('.')?.0.parse().ok()
        });
        let profile = tempfile::tempdir().unwrap();
        let folder = format!("--user-data-dir={}", profile.path().display());
        let mut args = vec![
            "--headless",
            "--disable-gpu",
            "--disable-quic",
            "--no-first-run",
            "--disable-background-networking",
            "--disable-component-update",
            "--disable-sync",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            // Through a pipe, the browser ends with its driver.
            "--remote-debugging-pipe",
            "--window-size=1200,800",
            &folder,
        ];
        // Chromium will not start as root with its sandbox.
        args.extend(is_root().then_some("--no-sandbox"));
        let wanted = json!({ "capabilities": { "alwaysMatch": {
            "goog:chromeOptions": { "binary": chromium(), "args": args },
            "goog:loggingPrefs": { "browser": "SEVERE" },
        }}});
        let http = Http::new(&format!("http://127.0.0.1:{port}"));
        let answer = http.post("/session", wanted.to_string()).ok().json();
        let session = format!("/session/{}", answer["value"]["sessionId"].as_str().unwrap());
        Self { http, session, _driver: driver, _profile: profile }
    }

    #[track_caller]
    fn command(&self, name: &str, body: &Value) -> Value {
        let reply = self.http.post(&format!("{}/{name}", self.session), body.to_string());
        reply.ok().json()["value"].take()
    }

    #[track_caller]
    pub fn open(&self, url: &str) {
        self.command("url", &json!({ "url": url }));
    }

    /// The value of a JavaScript expression, awaited.
    #[track_caller]
    pub fn eval(&self, expression: &str) -> Value {
        self.command(
            "execute/sync",
            &json!({ "script": format!("return {expression}"), "args": [] }),
        )
    }

    /// The text of each element that matches.
    #[track_caller]
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let all = format!("[...document.querySelectorAll({})]", json!(selector));
        serde_json::from_value(self.eval(&format!("{all}.map(e => e.textContent.trim())"))).unwrap()
    }

    /// Waits until an element that matches holds `text`. A page may be loading meanwhile.
    #[track_caller]
    pub fn wait_for_text(&self, selector: &str, text: &str) {
        let script = "return [...document.querySelectorAll(arguments[0])]\
                      .some(e => e.textContent.includes(arguments[1]))";
        let body = json!({ "script": script, "args": [selector, text] }).to_string();
        wait_until(&format!("{text:?} in {selector}"), || {
            self.http.post(&format!("{}/execute/sync", self.session), &body).json()["value"] == true
        });
    }

    #[track_caller]
    pub fn press(&self, keys: &str) {
        let strokes = keys.chars().flat_map(|key| {
            ["keyDown", "keyUp"].map(|stroke| json!({ "type": stroke, "value": key }))
        });
        let keyboard =
            json!({ "type": "key", "id": "keyboard", "actions": Vec::from_iter(strokes) });
        self.command("actions", &json!({ "actions": [keyboard] }));
    }

    /// Presses Tab until the focus is on an element that matches and holds `text`.
    #[track_caller]
    pub fn tab_to(&self, selector: &str, text: &str) {
        let (selector, text) = (json!(selector), json!(text));
        let is_there = format!(
            "document.activeElement.matches({selector}) && document.activeElement.textContent.includes({text})"
        );
        let reached = (0..MOST_TABS).any(|_| {
            self.press(TAB);
            self.eval(&is_there) == true
        });
        assert!(reached, "Tab does not reach {selector} with {text}");
    }

    /// Tabs to a link or a button, and presses Enter.
    #[track_caller]
    pub fn choose(&self, selector: &str, text: &str) {
        self.tab_to(selector, text);
        self.press(ENTER);
    }

    pub fn become_a_dark_phone(&self) {
        let screen = json!({ "width": 320, "height": 640, "deviceScaleFactor": 1, "mobile": true });
        let dark = json!({ "features": [{ "name": "prefers-color-scheme", "value": "dark" }] });
        for (name, params) in [("setDeviceMetricsOverride", screen), ("setEmulatedMedia", dark)] {
            let call = json!({ "cmd": format!("Emulation.{name}"), "params": params });
            self.command("goog/cdp/execute", &call);
        }
    }

    /// Script errors, policy violations and failed loads since the last call.
    pub fn errors(&self) -> Value {
        self.command("se/log", &json!({ "type": "browser" }))
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        let _ = self.http.try_send("DELETE", &self.session, None);
    }
}
