//! The real devices.
//!
//! `native` plays on ALSA, CoreAudio or WASAPI. `server` is a client of JACK or of `pipewire`.

mod native;
mod pipewire;
mod server;

use std::sync::Arc;

use anyhow::{Context, Result, bail};
use bsann_engine::INPUTS;
use bsann_plugin::standalone::Plugin;
use bsann_standalone::{Audio, Backend, Devices, Health, Source, Stream, System};

use pipewire::{Monitor, PipeWire};
use server::{Jack, JackLibrary};

const NO_OUTPUT: &str = "no loudspeakers are chosen";

#[derive(Default)]
pub struct Systems {
    library: JackLibrary,
}

impl Backend for Systems {
    fn list(&mut self, system: System) -> Result<Devices> {
        match system {
            System::Native => native::list(),
            System::Jack => Ok(Jack::list(&self.library.connect(system)?)),
            System::PipeWire => {
                // It names a library that is missing.
                self.library.connect(system)?;
                Ok(Monitor::start()?.graph().devices())
            }
        }
    }

    fn open(
        &mut self,
        audio: &mut Audio,
        plugin: &Plugin,
        health: &Arc<Health>,
    ) -> Result<Box<dyn Stream>> {
        if audio.system != System::PipeWire && audio.previous_default.is_some() {
            // If PipeWire is not running, the next opening tries again.
            let _ = pipewire::release_default(audio);
        }
        audio.output.as_ref().context(NO_OUTPUT)?;
        if audio.system == System::Native {
            return Ok(Box::new(native::open(audio, plugin, health)?));
        }
        let client = self.library.connect(audio.system)?;
        if audio.system == System::Jack {
            return Ok(Box::new(server::open(client, Jack, audio, plugin, health)?));
        }
        let pipewire = PipeWire::prepare(audio)?;
        Ok(Box::new(server::open(
            client, pipewire, audio, plugin, health,
        )?))
    }

    fn give_back(&mut self, audio: &mut Audio) -> Result<()> {
        pipewire::give_back(audio)
    }
}

/// For a new set-up: PipeWire if it runs, since it then has the sound cards.
pub fn usual_system() -> System {
    match dirs::runtime_dir() {
        Some(folder) if folder.join("pipewire-0").exists() => System::PipeWire,
        _ => System::Native,
    }
}

/// The device's channel for the left and for the right, counted from 0. A mono programme goes to
/// both, but one microphone is not two.
fn pair_of_channels(source: &Source, count: usize, is_programme: bool) -> Result<Vec<usize>> {
    let (name, first_channel) = (&source.device.name, source.first_channel);
    let left = first_channel - 1;
    Ok(match count.saturating_sub(left) {
        0 => bail!("{name} has no channel {first_channel}"),
        1 if is_programme => vec![left, left],
        1 => vec![left],
        _ => vec![left, left + 1],
    })
}

/// For an input that cannot be had, which stops nothing else. `lane` is its first.
fn missing_input_warning(lane: usize, fault: &anyhow::Error) -> String {
    match lane {
        INPUTS.. => format!("There is no microphone: {fault:#}"),
        _ => format!("Listener {} has no programme: {fault:#}", lane / 2 + 1),
    }
}
