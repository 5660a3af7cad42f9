//! Basic authentication against bcrypt hashes.

use parking_lot::Mutex;
use std::collections::{BTreeMap, HashMap};
use std::time::Duration;

use aws_lc_rs::digest::{SHA256, digest};
use base64::Engine;
use hyper::header::HeaderValue;
use tokio::sync::Semaphore;

use super::web_config::PasswordHash;

/// With one check at a time, this keeps a guesser to five tries a second and a part of one core.
const PAUSE_AFTER_FAILURE: Duration = Duration::from_millis(200);
static CHECKING: Semaphore = Semaphore::const_new(1);

pub(super) struct Users {
    hashes: BTreeMap<String, PasswordHash>,
    /// A digest of each user's last good password: a scrape pays for bcrypt once, and doesn't
    /// queue behind a guesser.
    proven: Mutex<HashMap<String, Vec<u8>>>,
}

impl Users {
    pub fn new(hashes: &BTreeMap<String, PasswordHash>) -> Self {
        Self { hashes: hashes.clone(), proven: Mutex::default() }
    }

    /// With no users, everybody is admitted.
    pub async fn admit(&self, authorization: Option<&HeaderValue>) -> bool {
        let Some(any_hash) = self.hashes.values().next() else { return true };
        let Some((user, password)) = authorization.and_then(credentials) else { return false };
        let fingerprint = digest(&SHA256, &password).as_ref().to_vec();
        let is_proven = || self.proven.lock().get(&user) == Some(&fingerprint);
        if is_proven() {
            return true;
        }
        let turn = CHECKING.acquire().await;
        if is_proven() {
            return true;
        }

        // An unknown name costs as much as a known one, so that timing doesn't list the users.
        let known = self.hashes.contains_key(&user);
        let hash = self.hashes.get(&user).unwrap_or(any_hash).clone();
        let check = tokio::task::spawn_blocking(move || {
            // The turn ends here, and not sooner if the client hangs up.
            let _turn = turn;
            let admitted = hash.matches(&password) && known;
            if !admitted {
                std::thread::sleep(PAUSE_AFTER_FAILURE);
            }
            admitted
        });
        let admitted = check.await.unwrap_or(false);
        if admitted {
            self.proven.lock().insert(user, fingerprint);
        }
        admitted
    }
}

fn credentials(authorization: &HeaderValue) -> Option<(String, Vec<u8>)> {
    let (scheme, encoded) = authorization.to_str().ok()?.split_once(' ')?;
    if !scheme.eq_ignore_ascii_case("basic") {
        return None;
    }
    let mut user = base64::engine::general_purpose::STANDARD.decode(encoded.trim()).ok()?;
    let password = user.split_off(memchr::memchr(b':', &user)? + 1);
    user.pop();
    Some((String::from_utf8(user).ok()?, password))
}
