//! The audio thread's part of a calibration: it cuts the inputs off, and plays and records runs.
//!
//! ```text
//! Idle ──a run comes, with a good permit──> Playing ──a stop──> FadingOut
//!  ^                                           │ complete           │ silent
//!  └──── the finished slot is empty ──── Returning <────────────────┘
//! ```

use std::mem;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;

use bsann_engine::{Controls, INPUTS, Meters};

use super::permit::Stop;
use super::{Link, Run};
use crate::safety::Safety;

/// A chirp that was simply cut would click.
const FADE_S: f32 = 0.005;
/// An editor that has not drawn for this long is hidden, or hangs.
const MOST_UNWATCHED_S: f32 = 2.0;
/// -0.1 dB. A host may round Output Gain a little differently each time that it sends it.
const LEAST_GAIN_SHARE: f32 = 0.989;

#[derive(Default)]
enum State {
    #[default]
    Idle,
    Playing(Box<Run>),
    FadingOut {
        run: Box<Run>,
        gain: f32,
    },
    Returning(Box<Run>),
}

/// Every method is wait-free.
pub struct SweepPlayer {
    link: Arc<Link>,
    safety: Arc<Safety>,
    state: State,
    was_transport_playing: bool,
    /// Of what the renderer does not see: the inputs that are cut off, and the chirps.
    meters: Meters,
}

impl SweepPlayer {
    pub fn new(link: Arc<Link>, safety: Arc<Safety>) -> Self {
        Self {
            link,
            safety,
            state: State::Idle,
            was_transport_playing: false,
            meters: Meters::default(),
        }
    }

    pub fn is_running(&self) -> bool {
        !matches!(self.state, State::Idle)
    }

    /// Ends any run at once.
    pub fn reset(&mut self) {
        self.link.stop(Stop::Reset);
        self.abandon();
    }

    /// Before each block. Only the start stops a sweep, since some hosts' transports always play.
    pub fn follow_transport(&mut self, is_playing: bool) {
        let has_started = is_playing && !self.was_transport_playing;
        self.was_transport_playing = is_playing;
        if has_started || self.link.is_offline() {
            self.link.stop(Stop::Bounce);
            self.abandon();
        }
    }

    /// Before the renderer: records one `step` of the inputs, and takes them away from it.
    pub fn listen(
        &mut self,
        channels: &mut [&mut [f32]],
        step: Range<usize>,
        controls: &mut Controls,
        rate_hz: f32,
    ) {
        let is_cut_off = self.safety.cut_off.is_on();
        if is_cut_off {
            self.stop_if_unsafe(step.len(), controls, rate_hz);
        }
        self.advance(is_cut_off, controls.output_gain);
        if !is_cut_off {
            return;
        }
        if let State::Playing(run) = &mut self.state {
            run.record(channels, step.clone(), controls.listeners.poses);
        }
        for (input, channel) in channels.iter_mut().take(INPUTS).enumerate() {
            raise(&mut self.meters.input_peaks[input], &channel[step.clone()]);
            channel[step.clone()].fill(0.0);
        }
        // So that the programmes fade in when they are connected again.
        controls.programme_gains = [0.0; 2];
    }

    /// After the renderer: while a run plays, the outputs carry nothing else.
    pub fn play(&mut self, channels: &mut [&mut [f32]], step: Range<usize>, rate_hz: f32) {
        let (State::Playing(run) | State::FadingOut { run, .. }) = &mut self.state else {
            return;
        };
        for channel in channels.iter_mut() {
            channel[step.clone()].fill(0.0);
        }
        let sounding = run.play(channels, step.clone());
        self.link.elapsed_samples.store(run.elapsed_samples, SeqCst);

        if let State::FadingOut { gain, .. } = &mut self.state {
            for frame in step.clone() {
                *gain = (*gain - 1.0 / (FADE_S * rate_hz)).max(0.0);
                for channel in channels.iter_mut() {
                    channel[frame] *= *gain;
                }
            }
        }
        if let Some(output) = sounding {
            raise(
                &mut self.meters.output_peaks[output],
                &channels[output][step],
            );
            self.meters.checked_output = Some(output);
        }
    }

    /// Adds what it has seen to the renderer's `meters`, and starts afresh.
    pub fn merge_meters(&mut self, meters: &mut Meters) {
        let own = mem::take(&mut self.meters);
        let peaks = meters
            .input_peaks
            .iter_mut()
            .chain(&mut meters.output_peaks);
        for (peak, own) in peaks.zip(own.input_peaks.iter().chain(&own.output_peaks)) {
            *peak = peak.max(*own);
        }
        meters.checked_output = own.checked_output.or(meters.checked_output);
    }

    fn stop_if_unsafe(&self, samples: usize, controls: &Controls, rate_hz: f32) {
        if controls.output_gain == 0.0 {
            self.link.stop(Stop::Muted);
        }
        if let State::Playing(_) = self.state {
            let unwatched_samples = self.link.unwatched_samples.fetch_add(samples, SeqCst);
            if unwatched_samples as f32 > MOST_UNWATCHED_S * rate_hz {
                self.link.stop(Stop::Unwatched);
            }
        }
    }

    fn may_play(&self, run: &mut Run, is_cut_off: bool, output_gain: f32) -> bool {
        let is_permitted = is_cut_off && self.link.check(run.permit).is_ok();
        let is_turned_down = output_gain < LEAST_GAIN_SHARE * run.highest_output_gain;
        run.highest_output_gain = run.highest_output_gain.max(output_gain);
        if is_permitted && is_turned_down {
            self.link.stop(Stop::TurnedDown);
        }
        is_permitted && !is_turned_down
    }

    fn advance(&mut self, is_cut_off: bool, output_gain: f32) {
        self.state = match mem::take(&mut self.state) {
            State::Idle => match self.link.incoming.take() {
                Some(mut run) => {
                    if self.may_play(&mut run, is_cut_off, output_gain) {
                        State::Playing(run)
                    } else {
                        self.give_back(run)
                    }
                }
                None => State::Idle,
            },
            State::Playing(run) if run.is_complete() => self.give_back(run),
            State::Playing(mut run) => {
                if self.may_play(&mut run, is_cut_off, output_gain) {
                    State::Playing(run)
                } else {
                    State::FadingOut { run, gain: 1.0 }
                }
            }
            State::FadingOut { run, gain: 0.0 } | State::Returning(run) => self.give_back(run),
            unchanged => unchanged,
        };
    }

    fn abandon(&mut self) {
        self.state = match mem::take(&mut self.state) {
            State::Idle => State::Idle,
            State::Playing(run) | State::FadingOut { run, .. } | State::Returning(run) => {
                self.give_back(run)
            }
        };
    }

    /// If the slot is full, this only trades one ended run for another.
    fn give_back(&self, run: Box<Run>) -> State {
        self.link
            .finished
            .swap(Some(run))
            .map_or(State::Idle, State::Returning)
    }
}

fn raise(peak: &mut f32, samples: &[f32]) {
    for sample in samples.iter().filter(|sample| sample.is_finite()) {
        *peak = peak.max(sample.abs());
    }
}
