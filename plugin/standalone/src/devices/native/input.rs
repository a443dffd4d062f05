//! One input device, which may come and go while the others play.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use bsann_engine::INPUTS;
use bsann_standalone::bridge::{Plan, Writer};
use bsann_standalone::{Audio, Feed, Feeds, Pulse, Report, Source};
use cpal::traits::{DeviceTrait, StreamTrait};
use cpal::{FromSample, SizedSample, SupportedStreamConfig};

use super::formats::{choose, find, stream_config, with_format};
use super::settings::Settings;
use crate::devices::{missing_input_warning, pair_of_channels};

/// For the callbacks' jitter.
const PROGRAMME_MARGIN_S: f64 = 0.005;
/// A microphone's delay is not heard, and its resampler is held for as long as a take lasts.
const MICROPHONE_MARGIN_S: f64 = 0.05;

const RETRY_INTERVAL: Duration = Duration::from_secs(1);

/// What an input's callbacks report.
#[derive(Default)]
struct Signs {
    pulse: Pulse,
    is_lost: AtomicBool,
}

enum State {
    Closed,
    Open {
        _stream: cpal::Stream,
        signs: Arc<Signs>,
    },
    Missing {
        fault: anyhow::Error,
        since: Instant,
    },
}

pub struct Input {
    /// Among the mixer's feeds.
    slot: usize,
    /// All are of one device. Each comes with its first lane, and a microphone is the last.
    sources: Vec<(usize, Source)>,
    state: State,
}

impl Input {
    /// One for each device, since a device can be opened only once. None is open yet.
    pub fn all(audio: &Audio) -> Vec<Self> {
        let sources = audio.programmes.iter().chain([&audio.microphone]);
        let mut inputs: Vec<Self> = Vec::new();
        for (lane, source) in (0..).step_by(2).zip(sources) {
            let Some(source) = source.clone() else {
                continue;
            };
            match inputs
                .iter_mut()
                .find(|input| input.sources[0].1.device == source.device)
            {
                Some(input) => input.sources.push((lane, source)),
                None => inputs.push(Self {
                    slot: inputs.len(),
                    sources: vec![(lane, source)],
                    state: State::Closed,
                }),
            }
        }
        inputs
    }

    /// Opens or closes it, and tries again if it is missing.
    pub fn tend(
        &mut self,
        wants_microphone: bool,
        settings: &Settings,
        feeds: &mut Feeds,
        report: &mut Report,
    ) {
        let (first_lane, source) = &self.sources[0];
        let name = &source.device.name;
        let is_wanted = *first_lane < INPUTS || wants_microphone;
        let missing = |fault: anyhow::Error| State::Missing {
            fault,
            since: Instant::now(),
        };
        let open = |feeds: &mut Feeds| self.open(settings, feeds).unwrap_or_else(missing);
        let next = match &self.state {
            State::Closed if is_wanted => Some(open(feeds)),
            State::Closed => None,
            _ if !is_wanted => Some(State::Closed),
            State::Open { signs, .. } if signs.is_lost.load(SeqCst) || !signs.pulse.is_alive() => {
                Some(missing(anyhow!("{name} has stopped")))
            }
            State::Open { .. } => None,
            State::Missing { since, .. } => (since.elapsed() > RETRY_INTERVAL).then(|| open(feeds)),
        };
        match (&self.state, &next) {
            (State::Missing { .. }, Some(State::Open { .. })) => {
                report.events.push(format!("{name} is back"))
            }
            (State::Open { .. }, Some(_)) => drop(feeds.set(self.slot, None)),
            _ => {}
        }
        if let Some(next) = next {
            self.state = next;
        }
        if let State::Missing { fault, .. } = &self.state {
            let lanes = self.sources.iter().map(|&(lane, _)| lane);
            report
                .warnings
                .extend(lanes.map(|lane| missing_input_warning(lane, fault)));
        }
    }

    fn open(&self, settings: &Settings, feeds: &mut Feeds) -> Result<State> {
        let wanted = &self.sources[0].1.device;
        let cannot_open = || format!("cannot open {}", wanted.name);
        let device = find(wanted)?;
        let config = self
            .config(&device, settings.rate_hz)
            .with_context(cannot_open)?;
        let (mut channels, mut lanes) = (Vec::new(), Vec::new());
        for &(lane, ref source) in &self.sources {
            let pair = pair_of_channels(source, config.channels().into(), lane < INPUTS)?;
            lanes.extend(lane..lane + pair.len());
            channels.extend(pair);
        }
        let programme_channels = lanes.iter().filter(|&&lane| lane < INPUTS).count();
        let plan = Plan {
            channels,
            programme_channels,
            gate: settings.health.gate.clone(),
            input_rate_hz: config.sample_rate(),
            output_rate_hz: settings.rate_hz,
            margin_s: if programme_channels > 0 {
                PROGRAMME_MARGIN_S
            } else {
                MICROPHONE_MARGIN_S
            },
        };
        let (writer, reader) = plan.build()?;
        let signs = Arc::<Signs>::default();
        let stream = with_format!(config, record(&device, &config, writer, &signs, settings));
        let stream = stream.with_context(cannot_open)?;
        stream.play().with_context(cannot_open)?;
        let is_fed = feeds.set(self.slot, Some(Feed { reader, lanes }));
        anyhow::ensure!(is_fed, "{} comes and goes too often", wanted.name);
        Ok(State::Open {
            _stream: stream,
            signs,
        })
    }

    fn config(&self, device: &cpal::Device, output_rate_hz: u32) -> Result<SupportedStreamConfig> {
        let last_channels = self
            .sources
            .iter()
            .map(|(_, source)| source.first_channel + 1);
        let width = last_channels.max().unwrap_or(2);
        let ranges: Vec<_> = device.supported_input_configs()?.collect();
        // Many USB microphones have one rate.
        let own_rate_hz = device.default_input_config().map(|own| own.sample_rate());
        let mut rates_hz = [output_rate_hz].into_iter().chain(own_rate_hz);
        let config = rates_hz.find_map(|rate_hz| choose(ranges.iter().cloned(), rate_hz, width));
        config.context("it has no usable format")
    }
}

fn record<T: SizedSample + 'static>(
    device: &cpal::Device,
    config: &SupportedStreamConfig,
    mut writer: Writer,
    signs: &Arc<Signs>,
    settings: &Settings,
) -> Result<cpal::Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let (width, start) = (config.channels().into(), settings.start);
    let [alive, lost] = [signs.clone(), signs.clone()];
    let on_block = move |block: &[T], _: &_| {
        alive.pulse.beat();
        writer.write(block, width, T::to_sample, start.elapsed().as_secs_f64());
    };
    let on_error = settings.on_error(move || lost.is_lost.store(true, SeqCst));
    device.build_input_stream(
        stream_config(config, settings.buffer_frames),
        on_block,
        on_error,
        None,
    )
}
