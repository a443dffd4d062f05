//! How a second start reaches the application that is running: by a file beside the set-up, so that
//! only those who may change the set-up can send one.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use anyhow::{Result, bail};
use bsann_files::{read_text_up_to, write_file};
use serde::{Deserialize, Serialize};

/// The supervisor may be opening devices, which can take seconds.
const LONGEST_WAIT: Duration = Duration::from_secs(15);
const POLL_INTERVAL: Duration = Duration::from_millis(50);
const MOST_BYTES: u64 = 1 << 16;

/// What the running application is asked to do.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    /// Open the window there.
    Show(Screen),
    /// End, and leave the players silent.
    Quit,
    /// End, and let the players reach the card.
    GiveBack,
}

/// Where X11 shows a window. A service may have been started with none.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Screen {
    display: OsString,
    authority: OsString,
}

impl Screen {
    /// With the values that X11 takes for variables that are not set.
    pub fn of_this_process() -> Self {
        let usual_authority = || {
            dirs::home_dir()
                .unwrap_or_default()
                .join(".Xauthority")
                .into()
        };
        Self {
            display: env::var_os("DISPLAY").unwrap_or_default(),
            authority: env::var_os("XAUTHORITY").unwrap_or_else(usual_authority),
        }
    }

    /// Makes it the screen of this process's next window.
    ///
    /// # Safety
    ///
    /// The first call must come before any other thread starts. Later ones only replace two values,
    /// which on Linux moves nothing that another thread's `getenv` may be reading.
    pub unsafe fn adopt(&self) {
        let is_valid = |value: &OsString| !value.as_encoded_bytes().contains(&0);
        if cfg!(target_os = "linux") && is_valid(&self.display) && is_valid(&self.authority) {
            // SAFETY: by the caller's promise.
            unsafe {
                env::set_var("DISPLAY", &self.display);
                env::set_var("XAUTHORITY", &self.authority);
            }
        }
    }
}

/// The file for one set-up's requests.
pub struct Mailbox(PathBuf);

impl Mailbox {
    /// `set_up` need not exist.
    pub fn beside(set_up: &Path) -> Self {
        Self(set_up.with_added_extension("request"))
    }

    /// Returns once the running application has taken it.
    pub fn send(&self, request: &Request) -> Result<()> {
        write_file(&self.0, serde_json::to_vec(request)?)?;
        let start = Instant::now();
        while self.0.exists() {
            if start.elapsed() > LONGEST_WAIT {
                self.take();
                bail!(
                    "another BSANN is running with this set-up, and does not answer: stop it first"
                );
            }
            thread::sleep(POLL_INTERVAL);
        }
        Ok(())
    }

    /// One that cannot be read is dropped.
    pub fn take(&self) -> Option<Request> {
        if !self.0.exists() {
            return None;
        }
        let text = read_text_up_to(&self.0, MOST_BYTES);
        // One that stayed would be obeyed for ever.
        fs::remove_file(&self.0).ok()?;
        serde_json::from_str(&text.ok()?).ok()
    }
}
