//! Sets each subwoofer's level, delay and polarity.
//!
//! Its direct sound cannot be told from the room's, so its position is not fitted. Instead it is
//! compared, room and all, with what a plain beam from the other drivers gives at the same
//! microphones. The delay and polarity are those with which the two sum best around the crossover.

use bsann_acoustics::{
    Driver, Physics, Rig, Source, Trim, log_spaced_hz, power_db, receiver_waves,
};
use bsann_dsp::{delay_phasor, in_lanes};
use bsann_engine::unstable::{Layout, MOST_ADVANCE_S};
use num_complex::Complex32;

use crate::array::ArrayFit;
use crate::fault::Refusal;
use crate::takes::take::Take;

/// Over two octaves around the crossover.
const FREQUENCIES: usize = 96;
/// A subwoofer with its own processing, or a wireless one, may be this late.
const MOST_DELAY_S: f64 = 0.05;
const DELAY_STEP_S: f64 = 1e-4;
/// Past this a subwoofer's own volume control must do it: more lift would take the headroom.
const GAINS_DB: [f32; 2] = [-20.0, 10.0];

/// At one microphone or ear, at each frequency. All are 1 in free field, if all is as
/// specified.
struct RelativeResponses {
    subwoofer: Vec<Complex32>,
    others: Vec<Complex32>,
}

/// `fit`'s rig with the subwoofers' trims. If one is late, all else waits for it.
pub fn align(
    nominal: &Rig,
    layout: &Layout,
    fit: &ArrayFit,
    takes: &[&Take],
) -> Result<Rig, Refusal> {
    let mut rig = fit.rig.clone();
    let Some(crossover_hz) = nominal.crossover_hz() else {
        return Ok(rig);
    };
    let hz = log_spaced_hz([crossover_hz / 2.0, 2.0 * crossover_hz], FREQUENCIES);
    let mut late_s = Vec::new();
    for (index, subwoofer) in rig.subwoofers.iter_mut().enumerate() {
        let heard = heard(nominal, layout, fit, takes, index, &hz);
        let has_levels = takes.iter().all(|take| !take.is_normalised);
        let gain_db = if has_levels { gain_db(&heard) } else { 0.0 };
        let lift_db = subwoofer.trim.gain_db - gain_db;
        if !(GAINS_DB[0]..=GAINS_DB[1]).contains(&lift_db) {
            return Err(Refusal::SubwooferLevel(subwoofer.channel, gain_db));
        }
        let (delay_s, is_inverted) = best_sum(&heard, &hz, crossover_hz);
        subwoofer.trim.gain_db = lift_db;
        subwoofer.trim.invert ^= is_inverted;
        late_s.push(delay_s + unmet_advance_s(nominal, layout, subwoofer));
    }
    let latest_s = late_s.iter().copied().fold(0.0, f64::max);
    for driver in &mut rig.drivers {
        wait(&mut driver.trim, latest_s);
    }
    for (subwoofer, late_s) in rig.subwoofers.iter_mut().zip(late_s) {
        wait(&mut subwoofer.trim, latest_s - late_s);
    }
    Ok(rig)
}

/// In whole samples at 48 kHz, so that most hosts' filters have none of it.
fn wait(trim: &mut Trim, time_s: f64) {
    trim.output_delay_ms += ((48_000.0 * time_s).round() / 48.0) as f32;
}

/// What the filters cannot make up of a long path.
fn unmet_advance_s(nominal: &Rig, layout: &Layout, subwoofer: &Driver) -> f64 {
    let seats = nominal.area.seats();
    let [first_m, second_m] = seats.map(|seat| seat.position_m().distance(subwoofer.position_m));
    let advance_s = (first_m.midpoint(second_m) - layout.reference_m) / nominal.speed_of_sound_m_s;
    (advance_s - MOST_ADVANCE_S).max(0.0).into()
}

/// One for each microphone and ear of all takes.
fn heard(
    nominal: &Rig,
    layout: &Layout,
    fit: &ArrayFit,
    takes: &[&Take],
    subwoofer: usize,
    hz: &[f32],
) -> Vec<RelativeResponses> {
    let propagation = layout.propagation(&fit.rig, in_lanes(hz), Physics::FULL);
    let specified = &nominal.subwoofers[subwoofer];
    let mut all = Vec::new();
    let mut channels_done = vec![0; takes.len()];
    for sensor in &fit.sensors {
        let take = takes[sensor.take];
        let waves =
            |driver: &Driver| receiver_waves(&propagation, &Source::from(driver), sensor.receiver);
        let direct: Vec<_> = fit.rig.drivers.iter().map(waves).collect();
        for (side, own_direct) in waves(specified).into_iter().enumerate() {
            let channel = channels_done[sensor.take];
            channels_done[sensor.take] += 1;
            let own = take.bass_path(nominal, channel, subwoofer, hz);
            let paths = take.paths(nominal, channel, hz, |_| 0.0);
            let of_subwoofer =
                |bin: usize| own[bin] / (own_direct[bin] * specified.sensitivity(hz[bin]));
            let of_others = |bin: usize| {
                let measured = paths.iter().map(|path| path[bin]);
                let direct = direct.iter().map(|sides| sides[side][bin]);
                beam(&fit.rig, hz[bin], measured.zip(direct))
            };
            all.push(RelativeResponses {
                subwoofer: (0..hz.len()).map(of_subwoofer).collect(),
                others: (0..hz.len()).map(of_others).collect(),
            });
        }
    }
    all
}

/// What the drivers of `found` give together. `paths` has each one's measured path, which is 0
/// outside its band, and its direct path.
fn beam(found: &Rig, hz: f32, paths: impl Iterator<Item = (Complex32, Complex32)>) -> Complex32 {
    let mut pressure = Complex32::ZERO;
    let mut power = f32::MIN_POSITIVE;
    for (driver, (measured, direct)) in found.drivers.iter().zip(paths) {
        if measured != Complex32::ZERO {
            pressure += direct.conj() * measured / driver.output_sensitivity(hz);
            power += direct.norm_sqr();
        }
    }
    pressure / power
}

/// The subwoofer in the octave under the crossover, over the others in the octave above it.
fn gain_db(heard: &[RelativeResponses]) -> f32 {
    const MIDDLE: usize = FREQUENCIES / 2;
    let level_db = |part: fn(&RelativeResponses) -> &[Complex32]| {
        power_db(heard.iter().flat_map(part).map(Complex32::norm_sqr).sum())
    };
    level_db(|one| &one.subwoofer[..MIDDLE]) - level_db(|one| &one.others[MIDDLE..])
}

/// How late the subwoofer is, and whether it is inverted.
fn best_sum(heard: &[RelativeResponses], hz: &[f32], crossover_hz: f32) -> (f64, bool) {
    let cross_at = |bin: usize| {
        // The product of the crossover's two halves.
        let ratio = (hz[bin] / crossover_hz).powi(4);
        let products = heard
            .iter()
            .map(|one| one.subwoofer[bin] * one.others[bin].conj());
        products.sum::<Complex32>() * ratio / (1.0 + ratio).powi(2)
    };
    let cross: Vec<Complex32> = (0..hz.len()).map(cross_at).collect();
    let correlation = |delay_s: f64| -> f32 {
        let advanced = cross.iter().zip(hz);
        advanced
            .map(|(value, &hz)| (value * delay_phasor(hz, -delay_s)).re)
            .sum()
    };
    let steps = (MOST_DELAY_S / DELAY_STEP_S) as i32;
    let (delay_s, best) = (-steps..=steps)
        .map(|step| f64::from(step) * DELAY_STEP_S)
        .map(|delay_s| (delay_s, correlation(delay_s)))
        .max_by(|(_, a), (_, b)| a.abs().total_cmp(&b.abs()))
        .unwrap_or_default();
    (delay_s, best < 0.0)
}
