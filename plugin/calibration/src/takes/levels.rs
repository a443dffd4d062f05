//! Whether every microphone heard every driver, clearly and over its whole band.

use bsann_acoustics::{Rig, log_spaced_hz};
use bsann_dsp::{Dft, energy, excerpt, extent, index_of_largest, median, quantile, raised_cosine};

use super::take::{LEAD_S, Take};
use crate::fault::TakeFault;
use crate::signal::db;
use crate::stimulus::passband::Passband;
use crate::stimulus::sweep::RESPONSE_S;

/// A driver's sound is counted over this stretch, from its arrival.
const SIGNAL_S: [f64; 2] = [-0.02, 0.06];
/// The noise is the quietest stretch of this length.
const NOISE_WINDOW_S: f64 = 0.025;
/// Below this, the noise would pass for the room's reflections.
const LEAST_SIGNAL_TO_NOISE_DB: f64 = 15.0;
/// Distance, aim and the room's modes set drivers apart by less than this.
const MOST_SHORTFALL_DB: f64 = 18.0;
/// Likewise for drivers of different kinds, and for microphones.
const MOST_SHORTFALL_ACROSS_KINDS_DB: f64 = 26.0;
/// One channel may be 50 ms early and another as late, with their paths on top.
pub const MOST_LATENESS_S: f64 = 0.11;
/// Each band is judged in three parts, at this many frequencies in each.
const FREQUENCIES_PER_PART: usize = 32;

/// `channels` are the file's, for messages. `measured_s` is the stretch of the responses that is
/// not padding, from the arrival. Returns the median driver's signal-to-noise ratio.
pub fn check_levels(
    rig: &Rig,
    take: &Take,
    channels: &[usize],
    measured_s: [f64; 2],
) -> Result<f64, TakeFault> {
    check_microphones(take, channels)?;
    let drivers = 0..rig.drivers.len();
    let ratios_db: Vec<f64> = drivers
        .clone()
        .map(|driver| signal_to_noise_db(take, driver, measured_s))
        .collect();
    let parts_db: Vec<[f64; 3]> = drivers.map(|driver| levels_db(rig, take, driver)).collect();
    let loudest_db = |parts_db: &[f64; 3]| parts_db.iter().copied().fold(f64::MIN, f64::max);
    let usual_db = quantile(parts_db.iter().map(loudest_db), 0.9);

    // The clearest drivers show whether the noise or a driver is to blame.
    let usual_ratio_db = median(ratios_db.iter().copied());
    if quantile(ratios_db.iter().copied(), 0.9) < LEAST_SIGNAL_TO_NOISE_DB + 6.0 {
        return Err(unclear(take, measured_s, usual_ratio_db));
    }
    for (driver, own_db) in rig.drivers.iter().zip(&parts_db) {
        let is_short = |part: usize| {
            let all = rig.drivers.iter().zip(&parts_db);
            let peers = all.filter(|(other, _)| other.band_hz == driver.band_hz);
            own_db[part]
                < quantile(peers.map(|(_, levels_db)| levels_db[part]), 0.75) - MOST_SHORTFALL_DB
        };
        if (0..3).all(is_short) || loudest_db(own_db) < usual_db - MOST_SHORTFALL_ACROSS_KINDS_DB {
            return Err(TakeFault::Dead(driver.channel));
        }
        // The top of a band is not judged: a driver that points away has little there.
        if is_short(0) {
            return Err(TakeFault::WrongKind(driver.channel));
        }
    }
    let faintest = index_of_largest(ratios_db.iter().map(|db| -db));
    if ratios_db[faintest] >= LEAST_SIGNAL_TO_NOISE_DB {
        check_lateness(rig, take)?;
        Ok(usual_ratio_db)
    } else if usual_ratio_db - ratios_db[faintest] > MOST_SHORTFALL_DB && ratios_db[faintest] < 6.0
    {
        Err(TakeFault::Dead(rig.drivers[faintest].channel))
    } else {
        Err(unclear(take, measured_s, ratios_db[faintest]))
    }
}

fn check_lateness(rig: &Rig, take: &Take) -> Result<(), TakeFault> {
    let [earliest_s, latest_s] = extent(take.starts_s.iter().copied());
    if latest_s - earliest_s <= MOST_LATENESS_S {
        return Ok(());
    }
    let latest = &rig.drivers[index_of_largest(take.starts_s.iter().copied())];
    Err(TakeFault::TooLate(
        latest.channel,
        1000.0 * (latest_s - earliest_s),
    ))
}

/// Refuses a take in which a subwoofer's sound does not stand out of what follows it.
pub fn check_subwoofers(rig: &Rig, take: &Take) -> Result<(), TakeFault> {
    /// A room with an RT60 of 2 s in the bass has decayed by this between a response's halves.
    const LEAST_DECAY_DB: f64 = 6.0;
    for (subwoofer, bass) in rig.subwoofers.iter().zip(&take.bass) {
        let level_db = |half: usize| {
            let of_channel = |response: &Vec<f32>| {
                let (early, late) = response.split_at(response.len() / 2);
                energy([early, late][half])
            };
            db(bass.responses.iter().map(of_channel).sum())
        };
        if level_db(0) < level_db(1) + LEAST_DECAY_DB {
            return Err(TakeFault::Dead(subwoofer.channel));
        }
    }
    Ok(())
}

/// Why the responses end only `ratio_db` under their start. Noise is steady there, and
/// reverberation is still decaying.
fn unclear(take: &Take, [_, end_s]: [f64; 2], ratio_db: f64) -> TakeFault {
    const WINDOW_S: f64 = 0.08;
    /// From the last window but one to the last: an RT60 of 4.8 s.
    const LEAST_DECAY_DB: f64 = 1.0;
    let level_db = |to_s: f64| {
        let responses = take.responses.iter().flatten();
        db(responses
            .map(|response| energy(&stretch(take, response, [to_s - WINDOW_S, to_s])))
            .sum())
    };
    let end_s = end_s.min(RESPONSE_S);
    if is_clear_above_rumble(take, [end_s - WINDOW_S, end_s]) {
        return TakeFault::Rumble;
    }
    if level_db(end_s - WINDOW_S) - level_db(end_s) > LEAST_DECAY_DB {
        TakeFault::Reverberant(ratio_db.max(0.0))
    } else {
        TakeFault::Noisy(ratio_db.max(0.0))
    }
}

/// Whether the responses stand well out of their `end_s` in the middle of the range. Reverberation
/// and hiss would be there too.
fn is_clear_above_rumble(take: &Take, end_s: [f64; 2]) -> bool {
    const MIDDLE_HZ: [f32; 2] = [700.0, 4000.0];
    const CLEAR_DB: f64 = 2.0 * LEAST_SIGNAL_TO_NOISE_DB;
    let dft = Dft::new(
        &log_spaced_hz(MIDDLE_HZ, FREQUENCIES_PER_PART),
        take.rate_hz,
    );
    let level_db = |span_s: [f64; 2]| {
        let mut power = 0.0;
        for response in take.responses.iter().flatten() {
            // Hard edges would spread the rumble upwards.
            let mut samples = stretch(take, response, span_s);
            let (length, edge) = (samples.len(), samples.len() as f32 / 4.0);
            for (index, sample) in samples.iter_mut().enumerate() {
                *sample *= raised_cosine(index.min(length - index) as f32 / edge);
            }
            let spectrum = dft.of(&samples, 0.0).into_iter();
            power += spectrum
                .map(|value| f64::from(value.norm_sqr()))
                .sum::<f64>();
        }
        db(power)
    };
    level_db(SIGNAL_S) - level_db(end_s) > CLEAR_DB
}

/// Refuses the takes of a cable. No loudspeaker in any room is flat to a decibel, let alone all.
pub fn check_is_acoustic(rig: &Rig, take: &Take) -> Result<(), TakeFault> {
    const MOST_CABLE_SPREAD_DB: f64 = 1.0;
    let hz = log_spaced_hz([rig.range_hz()[0], take.top_hz], 64);
    let mut levels_db = Vec::new();
    for (driver, path) in rig.drivers.iter().zip(take.paths(rig, 0, &hz, |_| 0.0)) {
        let passband = Passband::new(rig, driver);
        let played = hz
            .iter()
            .zip(path)
            .filter(|(hz, _)| passband.gain(**hz) > 0.5);
        levels_db.extend(played.map(|(_, value)| db(value.norm_sqr().into())));
    }
    let [low_db, high_db] = [0.1, 0.9].map(|share| quantile(levels_db.iter().copied(), share));
    // A simulated ring may be as flat, but its paths differ.
    let arrival_s = |driver: usize| take.starts_s[driver];
    let arrivals_s = (0..rig.drivers.len()).map(arrival_s);
    let spread_s = quantile(arrivals_s.clone(), 0.9) - quantile(arrivals_s, 0.1);
    if high_db - low_db < MOST_CABLE_SPREAD_DB && spread_s < 0.001 {
        return Err(TakeFault::Cable);
    }
    Ok(())
}

fn stretch(take: &Take, response: &[f32], [from_s, to_s]: [f64; 2]) -> Vec<f32> {
    let start = ((LEAD_S + from_s) * take.rate_hz) as isize;
    excerpt(response, start, ((to_s - from_s) * take.rate_hz) as usize)
}

fn check_microphones(take: &Take, channels: &[usize]) -> Result<(), TakeFault> {
    let level_db = |drivers: &Vec<Vec<f32>>| {
        db(drivers
            .iter()
            .map(|response| energy(&stretch(take, response, SIGNAL_S)))
            .sum())
    };
    let levels_db: Vec<f64> = take.responses.iter().map(level_db).collect();
    let loudest_db = levels_db.iter().copied().fold(f64::MIN, f64::max);
    match levels_db
        .iter()
        .position(|&level_db| level_db < loudest_db - MOST_SHORTFALL_ACROSS_KINDS_DB)
    {
        Some(silent) => Err(TakeFault::SilentMicrophone(channels[silent] + 1)),
        None => Ok(()),
    }
}

/// Over all microphones. Responses too short to show their noise count as clean.
fn signal_to_noise_db(take: &Take, driver: usize, [from_s, to_s]: [f64; 2]) -> f64 {
    const CLEAN_DB: f64 = 100.0;
    let power = |span_s: [f64; 2]| {
        let of_channel = |drivers: &Vec<Vec<f32>>| energy(&stretch(take, &drivers[driver], span_s));
        take.responses.iter().map(of_channel).sum::<f64>() / (span_s[1] - span_s[0])
    };
    let starts_s = (0..).map(|window| -LEAD_S + f64::from(window) * NOISE_WINDOW_S);
    let inside_s = starts_s.take_while(|start_s| start_s + NOISE_WINDOW_S <= to_s);
    // The first reflections are no measure of the noise.
    let quiet_s =
        inside_s.filter(|&start_s| start_s >= from_s && !(-0.03..0.15).contains(&start_s));
    let noise = quiet_s
        .map(|start_s| power([start_s, start_s + NOISE_WINDOW_S]))
        .reduce(f64::min);
    noise.map_or(CLEAN_DB, |noise| {
        (db(power(SIGNAL_S)) - db(noise)).min(CLEAN_DB)
    })
}

/// A driver's mean level in the lower, middle and upper third of its band.
fn levels_db(rig: &Rig, take: &Take, driver: usize) -> [f64; 3] {
    let passband = Passband::new(rig, &rig.drivers[driver]);
    let hz = log_spaced_hz(
        [passband.low_hz, passband.high_hz.min(take.top_hz)],
        3 * FREQUENCIES_PER_PART,
    );
    let dft = Dft::new(&hz, take.rate_hz);
    let mut powers = [0.0; 3];
    for drivers in &take.responses {
        let spectrum = dft.of(&stretch(take, &drivers[driver], SIGNAL_S), 0.0);
        for (index, value) in spectrum.into_iter().enumerate() {
            powers[index / FREQUENCIES_PER_PART] +=
                f64::from(value.re).powi(2) + f64::from(value.im).powi(2);
        }
    }
    powers.map(db)
}
