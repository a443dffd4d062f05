//! The direct sound at a microphone or at a head's ears, which a measured room leaves out.

use bsann_dsp::LANES;
use fearless_simd::{Level, dispatch};
use num_complex::Complex32;

use super::room::Receiver;
use crate::{Propagation, Source};

/// `[receiver's channel][frequency]`: the direct sound from a source of unit pressure at 1 m.
pub fn receiver_waves(
    propagation: &Propagation,
    source: &Source,
    receiver: Receiver,
) -> Vec<Vec<Complex32>> {
    let rays = match receiver {
        Receiver::Microphone(position_m) => vec![propagation.ray_to_point(source, position_m)],
        Receiver::Head(pose) => {
            propagation.rays_to_ears(source, &propagation.sphere().ears([pose; 2]))[..2].to_vec()
        }
    };
    let mut waves = vec![Vec::new(); rays.len()];
    for (wave, ray) in waves.iter_mut().zip(&rays) {
        for group in 0..propagation.hz().len() {
            let values =
                dispatch!(Level::new(), simd => propagation.wave(simd, ray, group).store());
            wave.extend((0..LANES).map(|lane| values.get(lane)));
        }
    }
    waves
}
