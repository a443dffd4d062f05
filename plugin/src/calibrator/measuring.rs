//! The job that has the audio thread play runs, and reads their recordings.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::thread;
use std::time::Duration;

use bsann_calibration::{
    Chirp, LevelTest, LevelVerdict, LoopVerdict, MOST_TAKES, Miking, Scorer, Sweep, Take, TakeFault,
};
use bsann_engine::{INPUTS, Latency, Model, Pose};
use nice_plug::util::{db_to_gain, gain_to_db};

use super::fitting::Fitter;
use super::logbook::{Check, Entry, Logbook, Microphones, Progress, Purpose, SharedLogbook};
use crate::audio::sweeps::{Link, Permit, Run, Stop};
use crate::host::parameters::Parameters;
use crate::safety::Safety;
use crate::trackers::Trackers;

/// The audio thread cannot wake another, so this one looks.
const POLL_INTERVAL: Duration = Duration::from_millis(10);
/// A head may stray this far in a take. Trackers' own noise is about a third of it.
const MOST_TRAVEL_M: f32 = 0.02;
const MOST_TURN_DEG: f32 = 8.0;
/// The manual asks for peaks above this.
const QUIET_INPUT_DBFS: f32 = -30.0;
/// An input's noise differs a little from one probe to the next.
const PROBE_MARGIN_DB: f32 = 3.0;

/// A measurement, as things stood when the user asked for it.
pub struct Request {
    pub permit: Permit,
    pub purpose: Purpose,
    pub model: Arc<Model>,
    pub rate_hz: u32,
    pub stream: Option<u32>,
    pub latency: Latency,
    pub stereo_priority: f32,
    pub active: [bool; 2],
    pub microphones: Microphones,
    pub level_dbfs: f32,
    pub parameters: Arc<Parameters>,
    pub trackers: Arc<Trackers>,
    /// The Output Gain.
    pub output_gain: f32,
    pub countdown_s: f32,
    /// Whether further takes follow a good one.
    pub repeats: bool,
}

impl Request {
    /// A pose that is only held would misstate where the ears are, and pass for a still head.
    pub fn check_trackers(&self) -> Result<(), String> {
        let needs_poses = self.microphones == Microphones::Ears
            && matches!(self.purpose, Purpose::Take(_) | Purpose::Check);
        if !needs_poses || !self.parameters.is_tracked() {
            return Ok(());
        }
        for listener in (0..2).filter(|&listener| self.active[listener]) {
            let status = self.trackers.status(listener);
            if status.is_lost || status.is_silent() != Some(false) {
                let number = listener + 1;
                return Err(format!(
                    "Listener {number}'s tracker is silent, and an ear take needs the pose."
                ));
            }
        }
        Ok(())
    }

    fn inputs(&self) -> Vec<usize> {
        match self.purpose {
            Purpose::Reconnect => (0..INPUTS).collect(),
            _ => self.microphones.inputs(self.active),
        }
    }
}

pub struct Measurer {
    pub link: Arc<Link>,
    pub logbook: Arc<SharedLogbook>,
    pub fitter: Fitter,
    pub safety: Arc<Safety>,
}

impl Measurer {
    pub fn serve(&self, request: Request) {
        let outcome = match request.purpose {
            Purpose::Level => self.test_level(&request),
            Purpose::Take(number) => self.record_takes(&request, number),
            Purpose::Check => self.check(&request),
            Purpose::Reconnect => self.reconnect(&request),
        };
        self.logbook
            .change(|logbook| logbook.end_measurement(request.purpose, outcome));
    }

    fn reconnect(&self, request: &Request) -> Result<String, String> {
        let test = LevelTest::new(request.model.nominal(), request.rate_hz);
        let run = self.play(request, Purpose::Reconnect, test.chirps.clone())?;
        match test.judge_loop(&run.recording, run.gain) {
            LoopVerdict::Closed(input) => Err(format!(
                "Input {} still hears the loudspeakers: take the microphone off it.",
                input + 1
            )),
            LoopVerdict::Masked(input) => Err(format!(
                "Input {} is too loud to tell whether a microphone is on it: pause its programme.",
                input + 1
            )),
            LoopVerdict::TooQuiet { lacking_db } => {
                let wanted_db = gain_to_db(request.output_gain) + lacking_db + PROBE_MARGIN_DB;
                Err(format!(
                    "The chirps were too quiet to be heard back. Raise Output Gain to {:.0} dB, \
                     and try again.",
                    wanted_db.min(0.0)
                ))
            }
            LoopVerdict::Open => {
                self.link.check(request.permit).map_err(explain)?;
                self.link.stop(Stop::Asked);
                self.safety.cut_off.reconnect();
                Ok("The programmes are connected.".to_owned())
            }
        }
    }

    fn test_level(&self, request: &Request) -> Result<String, String> {
        let test = LevelTest::new(request.model.nominal(), request.rate_hz);
        let run = self.play(request, Purpose::Level, test.chirps.clone())?;
        let input = |channel: usize| request.inputs()[channel] + 1;
        let verdict = test.judge(&run.recording);
        self.logbook.change(|logbook| {
            logbook.level_dbfs = None;
            match verdict {
                LevelVerdict::NoSignal(channel) => Err(format!(
                    "No signal on input {}: the chirps did not arrive. Raise the amplifiers a \
                     little, or check the microphone's routing and phantom power.",
                    input(channel)
                )),
                LevelVerdict::Clips(channel) => Err(format!(
                    "Input {} clips, even in this quiet test. Lower the microphone's gain.",
                    input(channel)
                )),
                LevelVerdict::Good {
                    level_dbfs,
                    input_dbfs,
                } => {
                    logbook.level_dbfs = Some(level_dbfs);
                    let rise_db = level_dbfs - LevelTest::LEVEL_DBFS;
                    let advice = if input_dbfs < QUIET_INPUT_DBFS {
                        "That is quiet: raise the amplifiers or the microphone's gain, and test \
                         again."
                    } else {
                        "Lower it if that would be too loud."
                    };
                    Ok(format!(
                        "The level is set: {rise_db:+.0} dB on this test, for peaks of \
                         {input_dbfs:.0} dBFS at the input. {advice}"
                    ))
                }
            }
        })
    }

    fn record_takes(&self, request: &Request, mut number: usize) -> Result<String, String> {
        loop {
            let position = || self.logbook.read().position_by_eye(number, &request.model);
            let at_the_click = position();
            let run = self.play_sweep(request, Purpose::Take(number))?;
            // During a countdown the last take's fit ends, and the user goes to its cross.
            let position = if request.countdown_s > 0.0 {
                position()
            } else {
                at_the_click
            };
            let take = read_take(request, &run, &format!("Take {number}"), position);
            let repeated = take.as_ref().ok();
            let repeated = repeated.and_then(|take| self.repeated_number(request, number, take));
            if let (Some(earlier), true) = (repeated, request.repeats) {
                return Err(format!(
                    "Stopped, since nothing moved after take {earlier}. The repeat is not kept. \
                     Go to the cross, and press Measure."
                ));
            }
            self.enter(
                request,
                Entry {
                    number,
                    recording: run.recording,
                    take,
                },
            )?;

            if let Some(earlier) = repeated {
                return Err(format!(
                    "Take {number} is at the position of take {earlier}, so it adds little."
                ));
            }
            let logbook = self.logbook.read();
            if !request.repeats || logbook.entries.len() >= MOST_TAKES {
                return Ok(format!("Take {number} is recorded."));
            }
            number = logbook.next_number();
        }
    }

    /// The newest other take, if `take` was made at its position.
    fn repeated_number(&self, request: &Request, number: usize, take: &Take) -> Option<usize> {
        let logbook = self.logbook.read();
        let others = logbook.takes().filter(|(entry, _)| entry.number != number);
        let (entry, newest) = others.last()?;
        take.repeats(request.model.nominal(), newest)
            .then_some(entry.number)
    }

    /// A bad take is entered too, so that its fault stays in sight, but never in a good one's
    /// place.
    fn enter(&self, request: &Request, entry: Entry) -> Result<(), String> {
        let number = entry.number;
        let replace = |logbook: &mut Logbook, entry: Entry| {
            logbook.discard(|old| old.number == number);
            logbook.insert(&request.model, entry);
        };
        let Err(fault) = entry.take.as_ref().map_err(TakeFault::clone) else {
            self.fitter.revise(|logbook| replace(logbook, entry));
            return Ok(());
        };
        self.logbook.change(|logbook| {
            if logbook.takes().any(|(old, _)| old.number == number) {
                return Err(format!(
                    "Take {number} stays as it was, since the new one is no good: {fault}."
                ));
            }
            replace(logbook, entry);
            Err(format!("Take {number} is no good: {fault}."))
        })
    }

    /// The take stays out of the fit, or its figures would be too good.
    fn check(&self, request: &Request) -> Result<String, String> {
        let run = self.play_sweep(request, Purpose::Check)?;
        let no_good = |fault: TakeFault| format!("The check is no good: {fault}.");
        let take = read_take(request, &run, "The check", None).map_err(no_good)?;
        let score = |model: Arc<Model>| {
            let mut scorer = Scorer::new(model, request.latency);
            scorer.set_stereo_priority(request.stereo_priority);
            scorer.score(&take).map_err(no_good)
        };
        let model = &request.model;
        let uncalibrated = model.calibration().map(|_| Arc::new(model.uncalibrated()));
        let check = Check {
            model: model.clone(),
            curves: score(model.clone())?,
            uncalibrated: uncalibrated.map(score).transpose()?,
        };
        self.logbook
            .change(|logbook| logbook.check = Some(Arc::new(check)));
        Ok("The check is plotted below.".to_owned())
    }

    fn play_sweep(&self, request: &Request, purpose: Purpose) -> Result<Box<Run>, String> {
        let chirps = Sweep::new(request.model.nominal()).chirps(request.rate_hz);
        self.play(request, purpose, chirps)
    }

    /// Waits until the run is complete, or is stopped.
    fn play(
        &self,
        request: &Request,
        purpose: Purpose,
        chirps: Vec<Chirp>,
    ) -> Result<Box<Run>, String> {
        let Request {
            permit,
            rate_hz,
            countdown_s,
            output_gain,
            ..
        } = *request;
        let gain = db_to_gain(request.level_dbfs - Sweep::LEVEL_DBFS);
        let inputs = request.inputs();
        let run = Run::new(
            permit,
            chirps,
            gain,
            output_gain,
            countdown_s,
            inputs,
            rate_hz,
        );
        let length_s = run.length_samples() as f32 / rate_hz as f32;
        self.link.elapsed_samples.store(0, SeqCst);
        self.logbook.change(|logbook| {
            logbook.progress = Some(Progress {
                purpose,
                rate_hz,
                countdown_s,
                length_s,
            });
        });
        self.link.incoming.store(Some(Box::new(run)));
        loop {
            // In this order, so that a stop just after the end does not lose the take.
            let verdict = self.link.check(permit).map_err(explain);
            let verdict = verdict.and_then(|()| request.check_trackers());
            match self.link.finished.take() {
                Some(run) if run.permit == permit && run.is_complete() => {
                    return request.check_trackers().map(|()| run);
                }
                // One that was stopped is freed here.
                _ => {}
            }
            if let Err(reason) = verdict {
                self.link.stop(Stop::Asked);
                self.link.incoming.store(None);
                return Err(reason);
            }
            thread::sleep(POLL_INTERVAL);
        }
    }
}

/// `position` is where the user was asked to put the microphone, if that counts.
fn read_take(
    request: &Request,
    run: &Run,
    name: &str,
    position: Option<Pose>,
) -> Result<Take, TakeFault> {
    let mut miking = match position.map(Pose::position_m) {
        Some(position_m) => Miking::ByEye { position_m },
        None => Miking::Microphone { position_m: None },
    };
    if request.microphones == Microphones::Ears {
        let mut poses = [None; 2];
        for listener in (0..2).filter(|&listener| request.active[listener]) {
            let [travel_m, turn_deg] = run.heads[listener].spans();
            if travel_m > MOST_TRAVEL_M || turn_deg > MOST_TURN_DEG {
                return Err(TakeFault::Unfit(format!(
                    "listener {} moved by {:.1} cm and {turn_deg:.0}° during it: sit still, and \
                     record it again",
                    listener + 1,
                    100.0 * travel_m
                )));
            }
            poses[listener] = Some(run.heads[listener].mean());
        }
        miking = Miking::Ears(poses);
    }
    let mut take = Take::from_recording(request.model.nominal(), name, &run.recording, miking)?;
    take.stream = request.stream;
    Ok(take)
}

fn explain(stop: Stop) -> String {
    let text = match stop {
        Stop::Asked => "Stopped.",
        Stop::Unwatched => "Stopped, since the editor was closed or hidden.",
        Stop::Muted => "Stopped, since the outputs were muted, or the model or latency changed.",
        Stop::TurnedDown => "Stopped, since Output Gain was turned down.",
        Stop::Reset => "Stopped, since the host reset the plugin or changed its rate.",
        Stop::Bounce => "Stopped, since the host began to play or to bounce.",
    };
    text.to_owned()
}
