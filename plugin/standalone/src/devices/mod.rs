//! The real devices.

mod jack_library;
mod listener_outputs;
mod native;
mod server;

use std::sync::Arc;

use anyhow::{Result, bail};
use bsann_plugin::standalone::Plugin;
use bsann_standalone::{Audio, Backend, Devices, Health, Source, Stream, System};

use jack_library::JackLibrary;
use listener_outputs::ListenerOutputs;

const NO_OUTPUT: &str = "no loudspeakers are chosen";
const NO_MICROPHONE: &str = ". The microphone is not there";

#[derive(Default)]
pub struct Systems {
    library: JackLibrary,
    /// They outlast a stream, or PipeWire would move their players to some other output.
    listener_outputs: Option<ListenerOutputs>,
}

impl Backend for Systems {
    fn list(&mut self, system: System) -> Result<Devices> {
        match system {
            System::Native => native::list(),
            _ => Ok(server::list(&self.library.connect(system)?)),
        }
    }

    fn open(
        &mut self,
        audio: &Audio,
        plugin: &Plugin,
        health: &Arc<Health>,
    ) -> Result<Box<dyn Stream>> {
        if audio.system != System::PipeWire {
            self.listener_outputs = None;
        }
        if audio.system == System::Native {
            return Ok(Box::new(native::open(audio, plugin, health)?));
        }
        let client = self.library.connect(audio.system)?;
        if audio.system == System::PipeWire {
            ListenerOutputs::provide(&mut self.listener_outputs, &client)?;
        }
        Ok(Box::new(server::open(client, audio, plugin, health)?))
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
