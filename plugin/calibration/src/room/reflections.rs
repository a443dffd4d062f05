//! The room: what is left of each take once the direct sound of the array as found is taken away.

use bsann_acoustics::{
    DiffuseField, MeasuredRoom, Noise, Physics, Receiver, Rig, Source, log_spaced_hz,
    receiver_waves,
};
use bsann_dsp::{Dft, LANES, excerpt, in_lanes, inverse_fft, raised_cosine, windowed_sinc};
use bsann_engine::unstable::Layout;
use num_complex::Complex32;

use crate::array::ArrayFit;
use crate::stimulus::passband::Passband;
use crate::takes::take::{LEAD_S, Take, remove_weighting, weighting};

/// Responses are decimated by this factor first, which makes their spectra cheap.
const DECIMATION: usize = 7;
/// The low-pass for that reaches this many samples either way.
const DECIMATION_REACH: isize = 8 * DECIMATION as isize;
/// Aliases are 86 dB down.
const KAISER_BETA: f64 = 8.6;
/// The reflections fade out from the room's top frequency to this.
const FADED_HZ: f32 = 1980.0;
/// They are tapered by this much at both ends.
const TAPER_S: f64 = 0.012;
/// In the treble, the direct sound is over this long after it reaches a head's centre.
const DIRECT_SOUND_S: f64 = 0.0015;
/// The reverberation is kept at this many frequencies, each a mean over a group of them.
const REVERBERATION_POINTS: usize = 24;

/// One microphone or ear in one take.
struct Channel<'a> {
    take: &'a Take,
    /// Among the take's used channels.
    in_take: usize,
    receiver: Receiver,
    side: usize,
    origin_s: f64,
    /// Among all sensors' channels.
    index: usize,
}

impl Channel<'_> {
    /// When, on the take's time base, a driver's sound had travelled the reference path. The sweep
    /// went through no output delay.
    fn origin_s(&self, found: &Rig, driver: usize) -> f64 {
        self.origin_s - found.drivers[driver].trim.output_delay_s()
    }
}

pub fn measure_room(
    nominal: &Rig,
    layout: &Layout,
    fit: &ArrayFit,
    takes: &[&Take],
) -> MeasuredRoom {
    let mut channels: Vec<Channel> = Vec::new();
    for (number, sensor) in fit.sensors.iter().enumerate() {
        let earlier = fit.sensors[..number]
            .iter()
            .filter(|other| other.take == sensor.take);
        let first_in_take: usize = earlier.map(|other| other.receiver.channels()).sum();
        for side in 0..sensor.receiver.channels() {
            channels.push(Channel {
                take: takes[sensor.take],
                in_take: first_in_take + side,
                receiver: sensor.receiver,
                side,
                origin_s: fit.origins_s[sensor.take],
                index: channels.len(),
            });
        }
    }
    let (reverberation_hz, reverberation) = reverberation(nominal, layout, fit, &channels);
    MeasuredRoom {
        sensors: fit.sensors.clone(),
        reverberation_hz,
        reverberation,
        reflections: reflections(nominal, layout, fit, &channels),
        // Reading the model's file finds it.
        noise: Noise::default(),
    }
}

/// `[channel][driver of the low band][tap]`
fn reflections(
    nominal: &Rig,
    layout: &Layout,
    fit: &ArrayFit,
    channels: &[Channel],
) -> Vec<Vec<Vec<f32>>> {
    let drivers = layout.low_drivers();
    let length = MeasuredRoom::MOST_TAPS;
    let bin_hz = (MeasuredRoom::RATE_HZ / length as f64) as f32;
    let hz: Vec<f32> = (0..length / 2).map(|bin| bin as f32 * bin_hz).collect();
    let propagation = layout.propagation(&fit.rig, in_lanes(&hz), Physics::FULL);
    let duration_s = |channel: &Channel| {
        channel.take.responses[0][0].len() as f64 / channel.take.rate_hz - LEAD_S
    };
    let longest_s = channels.iter().map(duration_s).fold(0.0, f64::max);
    let kept = (((MeasuredRoom::LEAD_S + longest_s) * MeasuredRoom::RATE_HZ) as usize).min(length);

    // What a driver's direct sound goes through on its way into a take, and the way into the room's
    // own taps.
    let into_take = |&driver: &usize| -> Vec<Complex32> {
        let weighting = weighting(nominal, &nominal.drivers[driver]);
        hz.iter()
            .map(|&hz| weighting(hz) * fit.rig.drivers[driver].sensitivity(hz))
            .collect()
    };
    let into_takes: Vec<Vec<Complex32>> = drivers.iter().map(into_take).collect();
    let into_taps = |&hz: &f32| {
        let fade = raised_cosine((FADED_HZ - hz) / (FADED_HZ - MeasuredRoom::TOP_HZ));
        fade * bsann_dsp::delay_phasor(hz, MeasuredRoom::LEAD_S)
    };
    let into_taps: Vec<Complex32> = hz.iter().map(into_taps).collect();

    let of_channel = |channel: &Channel| {
        let rate_hz = channel.take.rate_hz;
        let dft = Dft::new(&hz, rate_hz / DECIMATION as f64);
        let sensitivities: Vec<Complex32> = hz
            .iter()
            .map(|&hz| fit.sensitivities[channel.index].at(hz))
            .collect();
        // Only one period of the spectrum's time is read, so that nothing wraps round.
        let period_s = length as f64 / MeasuredRoom::RATE_HZ - MeasuredRoom::LEAD_S;
        let of_driver = |(&driver, into_take): (&usize, &Vec<Complex32>)| {
            let response = &channel.take.responses[channel.in_take][driver];
            let start_s = channel.take.starts_s[driver] - channel.origin_s(&fit.rig, driver);
            let response = &response[..response
                .len()
                .min(((period_s - start_s) * rate_hz) as usize)];
            let mut spectrum = dft.of(&decimated(response), start_s);
            let source = Source::from(&fit.rig.drivers[driver]);
            let wave =
                receiver_waves(&propagation, &source, channel.receiver).swap_remove(channel.side);
            for (bin, value) in spectrum.iter_mut().enumerate() {
                *value =
                    (*value / sensitivities[bin] - wave[bin] * into_take[bin]) * into_taps[bin];
            }
            remove_weighting(nominal, &nominal.drivers[driver], &hz, &mut spectrum);
            tapered(inverse_fft(spectrum, length), kept)
        };
        drivers.iter().zip(&into_takes).map(of_driver).collect()
    };
    channels.iter().map(of_channel).collect()
}

/// Every `DECIMATION`th sample after a low-pass, with the same spectrum below 2 kHz.
fn decimated(response: &[f32]) -> Vec<f32> {
    let (spacing, reach) = (DECIMATION as f64, DECIMATION_REACH as f64);
    let tap = |offset: isize| windowed_sinc(offset as f64, spacing, reach, KAISER_BETA) as f32;
    let kernel: Vec<f32> = (-DECIMATION_REACH..=DECIMATION_REACH).map(tap).collect();
    let padded = excerpt(
        response,
        -DECIMATION_REACH,
        response.len() + kernel.len() - 1,
    );
    let filtered = |window: &[f32]| {
        window
            .iter()
            .zip(&kernel)
            .map(|(sample, weight)| sample * weight)
            .sum()
    };
    padded
        .windows(kernel.len())
        .step_by(DECIMATION)
        .map(filtered)
        .collect()
}

fn tapered(mut taps: Vec<f32>, kept: usize) -> Vec<f32> {
    // Far above any real room, and inside what a model file can hold.
    const LARGEST_TAP: f32 = 1e4;
    taps.truncate(kept);
    for (index, tap) in taps.iter_mut().enumerate() {
        let from_edge_s = index.min(kept - 1 - index) as f64 / MeasuredRoom::RATE_HZ;
        *tap = tap.clamp(-LARGEST_TAP, LARGEST_TAP) * raised_cosine((from_edge_s / TAPER_S) as f32);
    }
    taps
}

/// Frequencies, and at each the power that is not direct sound over the power radiated.
fn reverberation(
    nominal: &Rig,
    layout: &Layout,
    fit: &ArrayFit,
    channels: &[Channel],
) -> (Vec<f32>, Vec<f32>) {
    let [bottom_hz, top_hz] = nominal.range_hz();
    let top_hz = channels
        .iter()
        .map(|channel| channel.take.top_hz)
        .fold(top_hz, f32::min);
    let hz = log_spaced_hz([bottom_hz, top_hz], REVERBERATION_POINTS * LANES);
    let sources: Vec<Source> = fit.rig.drivers.iter().map(Source::from).collect();
    let propagation = |sphere: bool| {
        layout.propagation(
            &fit.rig,
            in_lanes(&hz),
            Physics {
                sphere,
                ..Physics::FULL
            },
        )
    };
    let propagations = [false, true].map(propagation);

    let radiated = propagations
        .each_ref()
        .map(|propagation| DiffuseField::new(propagation, &sources, 200));

    // In the treble no model of the direct sound is exact enough to subtract, but a gate parts it
    // from the reflections.
    let treble = hz.partition_point(|&hz| hz < MeasuredRoom::TOP_HZ);
    let mut reflected_powers = [0.0; REVERBERATION_POINTS];
    let mut radiated_powers = [0.0; REVERBERATION_POINTS];
    for channel in channels {
        let paths = channel
            .take
            .paths(nominal, channel.in_take, &hz[..treble], |driver| {
                channel.origin_s(&fit.rig, driver)
            });
        let late = channel
            .take
            .late_paths(nominal, channel.in_take, &hz[treble..], |driver| {
                let path_m = sources[driver]
                    .position_m
                    .distance(channel.receiver.position_m());
                let delay_s = (nominal.drivers[driver].trim.delay_ms
                    - fit.rig.drivers[driver].trim.delay_ms)
                    / 1000.0;
                channel.origin_s(&fit.rig, driver)
                    + f64::from(
                        (path_m - layout.reference_m) / fit.rig.speed_of_sound_m_s + delay_s,
                    )
                    + DIRECT_SOUND_S
            });
        let radiated = &radiated[channel.receiver.channels() - 1];
        for (driver, found) in fit.rig.drivers.iter().enumerate() {
            let passband = Passband::new(nominal, found);
            let wave = receiver_waves(&propagations[1], &sources[driver], channel.receiver)
                .swap_remove(channel.side);
            for (index, &hz) in hz
                .iter()
                .enumerate()
                .filter(|(_, hz)| passband.gain(**hz) >= 0.5)
            {
                let unit = fit.sensitivities[channel.index].at(hz) * found.sensitivity(hz);
                let reflected = match index.checked_sub(treble) {
                    None => paths[driver][index] / unit - wave[index],
                    Some(index) => late[driver][index] / unit,
                };
                let group = index / LANES;
                reflected_powers[group] += reflected.norm_sqr();
                radiated_powers[group] +=
                    radiated.matrix(group).row(driver)[driver].re.0[index % LANES];
            }
        }
    }
    // With its two neighbours each point spans about an octave, over which the modes even out.
    let smoothed = |point: usize| {
        let around = point.saturating_sub(1)..(point + 2).min(REVERBERATION_POINTS);
        let sum = |powers: &[f32]| powers[around.clone()].iter().sum::<f32>();
        (sum(&reflected_powers) / sum(&radiated_powers).max(1e-9)).min(100.0)
    };
    let centres_hz = hz
        .chunks(LANES)
        .map(|group| (group[0] * group[LANES - 1]).sqrt());
    (
        centres_hz.collect(),
        (0..REVERBERATION_POINTS).map(smoothed).collect(),
    )
}
