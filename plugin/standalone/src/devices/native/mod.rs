//! ALSA, CoreAudio or WASAPI, through cpal.
//!
//! The output's stream runs the mixer. Each `input` has a stream and a clock of its own, and all
//! share their `settings`. `formats` finds the devices, with some help from `alsa`.

mod alsa;
mod formats;
mod input;
mod settings;

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Instant;

use anyhow::{Context, Result};
use bsann_engine::OUTPUTS;
use bsann_plugin::standalone::{Clocks, Plugin};
use bsann_standalone::{Audio, Device, Feeds, Health, Loss, Mixer, Report, Stream, Wanted};
use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{FromSample, SizedSample, SupportedStreamConfig};
use parking_lot::Mutex;

use super::NO_OUTPUT;
pub use formats::list;
use formats::{choose, find, stream_config, with_format};
use input::Input;
use settings::Settings;

/// Holds the mixer while no stream does.
type Shelf = Arc<Mutex<Option<Mixer>>>;

pub struct Streams {
    /// `None` while the card rests.
    output: Option<cpal::Stream>,
    shelf: Shelf,
    card: Device,
    config: SupportedStreamConfig,
    inputs: Vec<Input>,
    feeds: Feeds,
    settings: Settings,
}

pub fn open(audio: &Audio, plugin: &Plugin, health: &Arc<Health>) -> Result<Streams> {
    let (card, rate_hz) = (audio.output.clone().context(NO_OUTPUT)?, audio.rate_hz);
    let name = &card.name;
    let ranges = find(&card)?.supported_output_configs();
    let ranges = ranges.with_context(|| format!("cannot open {name}"))?;
    let most_outputs = OUTPUTS.min(alsa::true_output_count(&card));
    let config = choose(ranges, rate_hz, most_outputs);
    let config = config.with_context(|| format!("{name} cannot play at {rate_hz} Hz"))?;
    let outputs = most_outputs.min(config.channels().into());
    let port_names = if audio.by_name {
        alsa::port_names(&card)
    } else {
        Vec::new()
    };
    let (mixer, feeds) =
        Mixer::new(plugin.processor(rate_hz, outputs, port_names, Clocks::Several));
    let mut streams = Streams {
        output: None,
        shelf: Arc::new(Mutex::new(Some(mixer))),
        card,
        config,
        inputs: Input::all(audio),
        feeds,
        settings: Settings {
            start: Instant::now(),
            rate_hz,
            buffer_frames: audio.buffer_frames,
            health: health.clone(),
        },
    };
    streams.start_output()?;
    Ok(streams)
}

impl Streams {
    fn start_output(&mut self) -> Result<()> {
        let device = find(&self.card)?;
        let cannot_open = || format!("cannot open {}", self.card.name);
        let mut mixer = self.shelf.lock().take().with_context(cannot_open)?;
        mixer.restart();
        let lent = Lent {
            mixer: Some(mixer),
            shelf: self.shelf.clone(),
        };
        let output = with_format!(
            self.config,
            play(&device, &self.config, lent, &self.settings)
        );
        let output = output.with_context(cannot_open)?;
        output.play().with_context(cannot_open)?;
        self.output = Some(output);
        Ok(())
    }
}

impl Stream for Streams {
    fn describe(&self) -> String {
        format!("to {} at {} Hz", self.card.name, self.rate_hz())
    }

    fn rate_hz(&self) -> u32 {
        self.settings.rate_hz
    }

    fn can_rest(&self) -> bool {
        true
    }

    fn tend(&mut self, wanted: Wanted) -> Result<Report> {
        // Few cards can pause, so it is closed instead.
        if !wanted.output {
            self.output = None;
        } else if self.output.is_none() {
            self.start_output()?;
        }
        let mut report = Report {
            is_output_connected: self.output.is_some(),
            ..Report::default()
        };
        for input in &mut self.inputs {
            input.tend(
                wanted.microphone,
                &self.settings,
                &mut self.feeds,
                &mut report,
            );
        }
        Ok(report)
    }
}

/// The mixer inside a stream's callback. It goes back on its shelf once that stream has stopped.
struct Lent {
    mixer: Option<Mixer>,
    shelf: Shelf,
}

impl Drop for Lent {
    fn drop(&mut self) {
        *self.shelf.lock() = self.mixer.take();
    }
}

fn play<T: SizedSample + FromSample<f32> + 'static>(
    device: &cpal::Device,
    config: &SupportedStreamConfig,
    mut lent: Lent,
    settings: &Settings,
) -> Result<cpal::Stream, cpal::Error> {
    let (width, start) = (config.channels().into(), settings.start);
    let [health, lost] = [settings.health.clone(), settings.health.clone()];
    let on_block = move |block: &mut [T], _: &_| {
        // A sample of 1 is past the largest integer.
        let convert = |sample: f32| T::from_sample(sample.min(1.0 - f32::EPSILON));
        if let Some(mixer) = &mut lent.mixer {
            let dropouts = mixer.fill(block, width, convert, start.elapsed().as_secs_f64());
            health.dropouts.fetch_add(dropouts, SeqCst);
        }
        if health.loss().is_some() {
            block.fill(T::EQUILIBRIUM);
        }
        health.pulse.beat();
    };
    let on_error = settings.on_error(move || lost.lose(Loss::Gone));
    device.build_output_stream(
        stream_config(config, settings.buffer_frames),
        on_block,
        on_error,
        None,
    )
}
