//! JACK and PipeWire each have a library called libjack, and a process can load only one.

use std::env::consts::ARCH;
use std::ffi::{CStr, c_char};
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use bsann_standalone::System;
use jack::{Client, ClientOptions, LoggerType};
use libloading::Library;

pub const CLIENT_NAME: &str = "BSANN";
const FILE_NAME: &str = "libjack.so.0";
const RESTART: &str = "apply this, and start BSANN again";

#[derive(Default)]
pub struct JackLibrary {
    /// Once it is loaded, the `jack` crate finds it by its name.
    of_pipewire: Option<Library>,
    is_in_use: bool,
}

impl JackLibrary {
    /// Never starts a server, which would take some device of its own choice.
    pub fn connect(&mut self, system: System) -> Result<Client> {
        let wants_pipewire = system == System::PipeWire;
        if wants_pipewire && !self.is_in_use {
            self.of_pipewire = load_pipewires();
        }
        ensure!(
            wants_pipewire || self.of_pipewire.is_none(),
            "PipeWire has taken JACK's place: {RESTART}"
        );
        let (name, package) = if wants_pipewire {
            ("PipeWire", "pipewire-jack")
        } else {
            ("JACK", "jackd2")
        };
        let missing = format!("{name}'s library is missing: install {package}");
        jack::jack_sys::library().map_err(|_| anyhow!(missing))?;
        self.is_in_use = true;
        ensure!(
            !wants_pipewire || is_pipewires(),
            "JACK's own library is in use: install {package} if it is missing, {RESTART}"
        );
        // It would print five lines for each try.
        jack::set_logger(LoggerType::None);
        let opened = Client::new(CLIENT_NAME, ClientOptions::NO_START_SERVER).ok();
        let (client, _) = opened.with_context(|| format!("no {name} server is running"))?;
        Ok(client)
    }
}

/// From where distributions keep it when it does not replace JACK's.
fn load_pipewires() -> Option<Library> {
    let debians = format!("/usr/lib/{ARCH}-linux-gnu");
    let folders = [
        &debians,
        "/usr/lib/arm-linux-gnueabihf",
        "/usr/lib64",
        "/usr/lib",
    ];
    folders.into_iter().find_map(|folder| {
        let path = Path::new(folder).join("pipewire-0.3/jack").join(FILE_NAME);
        // SAFETY: it is the system's library, and its start-up asks nothing of the caller.
        unsafe { Library::new(path) }.ok()
    })
}

fn is_pipewires() -> bool {
    let Ok(library) = jack::jack_sys::library() else {
        return false;
    };
    // SAFETY: `jack.h` gives the function this type, and it returns a static string.
    unsafe {
        let symbol = library.get::<extern "C" fn() -> *const c_char>(b"jack_get_version_string");
        symbol.is_ok_and(|version| {
            let version = CStr::from_ptr(version());
            version.to_string_lossy().contains("PipeWire")
        })
    }
}
