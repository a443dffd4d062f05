//! What the driver that plays first and last tells: the recorder's clock, and any movement.

use num_complex::Complex32;

use bsann_dsp::{delay_phasor, excerpt, fft, index_of_largest, inverse_fft, mean, raised_cosine};

use crate::signal::refined_peak;
use crate::stimulus::passband::Passband;
use crate::takes::take::onset;

/// The two responses are compared over this stretch, from the first one's arrival.
const COMPARED_S: [f64; 2] = [-0.02, 0.06];
/// Their cross-correlation is interpolated by this factor, so that a parabola fits its peak.
const OVERSAMPLING: usize = 8;
/// The reflections, after the direct sound.
const REFLECTIONS_S: [f64; 2] = [0.003, 0.04];
/// Moving by d leaves reflections correlated by sinc(kd), so the band sets the distance noticed.
const MOVEMENT_BAND_HZ: [f32; 2] = [2000.0, 4000.0];
/// That is about 1.5 cm.
const LEAST_CORRELATION: f64 = 0.8;
/// Reflections under this share of the direct sound (-25 dB) say nothing.
const LEAST_REFLECTED_SHARE: f64 = 0.003;

/// How much later `last` is than `first`, which are responses of one driver.
pub fn lag_s(first: &[f32], last: &[f32], rate_hz: f64) -> f64 {
    let arrival_s = onset(first) as f64 / rate_hz;
    let [first, last] =
        [first, last].map(|response| spectrum(response, rate_hz, arrival_s, COMPARED_S));
    let length = 2 * (first.len() - 1) * OVERSAMPLING;
    let cross_spectrum = first
        .iter()
        .zip(last)
        .map(|(first, last)| first.conj() * last)
        .collect();
    let mut correlation = inverse_fft(cross_spectrum, length);
    correlation.rotate_right(length / 2);
    let top = index_of_largest(correlation.iter().copied());
    (refined_peak(&correlation, top) - (length / 2) as f64) / (OVERSAMPLING as f64 * rate_hz)
}

/// Whether the reflections have changed between the two, once their direct sounds are aligned.
pub fn has_moved(first: &[f32], last: &[f32], rate_hz: f64, passband: Passband) -> bool {
    let arrival_s = onset(first) as f64 / rate_hz;
    let lag_s = lag_s(first, last, rate_hz);
    let high_hz = MOVEMENT_BAND_HZ[1]
        .max(2.0 * passband.low_hz)
        .min(passband.high_hz);
    let band_hz = MOVEMENT_BAND_HZ[0].min(high_hz / 2.0)..high_hz;
    let in_band = |response: &[f32], span_s: [f64; 2], lag_s: f64| -> Vec<Complex32> {
        let spectrum = spectrum(response, rate_hz, arrival_s, span_s);
        let bin_hz = (rate_hz / (2 * (spectrum.len() - 1)) as f64) as f32;
        let bins = spectrum
            .into_iter()
            .enumerate()
            .map(|(bin, value)| (bin as f32 * bin_hz, value));
        bins.filter(|(hz, _)| band_hz.contains(hz))
            .map(|(hz, value)| value * delay_phasor(hz, -lag_s))
            .collect()
    };
    let product = |a: &[Complex32], b: &[Complex32]| {
        mean(a.iter().zip(b).map(|(a, b)| f64::from((a.conj() * b).re)))
    };

    let before = in_band(first, REFLECTIONS_S, 0.0);
    let after = in_band(last, REFLECTIONS_S, lag_s);
    let whole = in_band(first, COMPARED_S, 0.0);
    let noise = in_band(first, REFLECTIONS_S.map(|time_s| time_s - 0.045), 0.0);
    let reflected = product(&before, &before).midpoint(product(&after, &after));
    let is_telling = reflected > LEAST_REFLECTED_SHARE * product(&whole, &whole)
        && reflected > 20.0 * product(&noise, &noise);
    // Whatever their levels are.
    let sizes = (product(&before, &before) * product(&after, &after)).sqrt();
    is_telling && product(&before, &after) < LEAST_CORRELATION * sizes
}

/// Of a stretch with soft edges, which is counted from `arrival_s`.
fn spectrum(
    response: &[f32],
    rate_hz: f64,
    arrival_s: f64,
    [from_s, to_s]: [f64; 2],
) -> Vec<Complex32> {
    const EDGE_S: f64 = 0.002;
    let length = ((to_s - from_s) * rate_hz) as usize;
    let mut stretch = excerpt(response, ((arrival_s + from_s) * rate_hz) as isize, length);
    for (index, sample) in stretch.iter_mut().enumerate() {
        let from_edge_s = index.min(length - 1 - index) as f64 / rate_hz;
        *sample *= raised_cosine((from_edge_s / EDGE_S) as f32);
    }
    fft(&stretch, (2 * length).next_power_of_two())
}
