//! What the drivers of a group share.

use std::f32::consts::TAU;

use bsann_acoustics::Response;
use num_complex::Complex32;

use super::ratio::{Ratio, Spectrum};
use super::responses::{MICROPHONE, Responses};

/// Two groups are compared within this factor of the frequency at which they meet.
const MEETING_RATIO: f32 = 1.07;

#[derive(Clone)]
pub struct Common {
    pub spectrum: Spectrum,
    pub delay_s: f32,
}

/// `[group]`. `microphone` is the microphone's own response.
pub fn commons(responses: &Responses, microphone: Option<&Response>) -> Vec<Common> {
    if !responses.survey.has_microphone() {
        return heard_by_ears(responses);
    }
    // A measurement microphone hears it as it is.
    let mut spectra = responses.pickups[MICROPHONE].clone();
    if let Some(microphone) = microphone {
        for spectrum in &mut spectra {
            for (value, &hz) in spectrum.iter_mut().zip(&responses.gates.hz) {
                *value /= microphone.at(hz);
            }
        }
    }
    let delay_s = 0.0;
    spectra
        .into_iter()
        .map(|spectrum| Common { spectrum, delay_s })
        .collect()
}

/// 1 or -1: the polarity that most of a group's drivers have against its pickups.
pub fn majority(responses: &Responses, group: usize) -> f32 {
    let members = responses.survey.drivers_of(group);
    members
        .map(|driver| responses.polarity(driver))
        .sum::<f32>()
        .signum()
}

/// Ears cannot tell a group's response from the pinna's. But two groups pass through the same pinna
/// where their bands meet, which gives the gain and delay between them.
fn heard_by_ears(responses: &Responses) -> Vec<Common> {
    let survey = responses.survey;
    let mut bands_hz = vec![[0.0; 2]; survey.group_count()];
    for (driver, &group) in survey.rig.drivers.iter().zip(&survey.groups) {
        bands_hz[group] = driver.band_hz;
    }
    let mut rising: Vec<usize> = (0..bands_hz.len()).collect();
    rising.sort_by(|&a, &b| bands_hz[a][0].total_cmp(&bands_hz[b][0]));

    let mut gains = vec![1.0; rising.len()];
    let mut delays_s = vec![0.0; rising.len()];
    for &[lower, upper] in rising.array_windows() {
        let from_hz = bands_hz[upper][0];
        let to_hz = bands_hz[lower][1].min(bands_hz[upper][1]);
        if from_hz <= to_hz {
            let meeting_hz = (from_hz * to_hz).sqrt();
            let (gain, phase_rad) = ratio_at(responses, [upper, lower], meeting_hz).to_polar();
            gains[upper] = gain.clamp(0.1, 10.0) * gains[lower];
            delays_s[upper] = delays_s[lower] - phase_rad / (TAU * meeting_hz);
        }
    }
    let common = |group: usize| Common {
        // Most of a group is taken to have normal polarity.
        spectrum: vec![
            (gains[group] * majority(responses, group)).into();
            responses.gates.hz.len()
        ],
        delay_s: delays_s[group],
    };
    (0..rising.len()).map(common).collect()
}

/// The first group over the second, at all the ears.
fn ratio_at(responses: &Responses, groups: [usize; 2], hz: f32) -> Complex32 {
    let gates = responses.gates;
    let signs = groups.map(|group| majority(responses, group));
    let mut ratio = Ratio::new(1);
    for heard in &responses.pickups {
        for index in gates.index_of(hz / MEETING_RATIO)..=gates.index_of(hz * MEETING_RATIO) {
            let [first, second] = [0, 1].map(|which| heard[groups[which]][index] * signs[which]);
            ratio.add(&[first], &[second], 1.0);
        }
    }
    ratio.values()[0]
}
