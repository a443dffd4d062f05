//! The stimulus: short, safe, and the same in every release.

use bsann_dsp::Dft;

use super::*;

#[test]
fn it_is_short_quiet_and_inside_each_drivers_band() {
    let nominal = Model::reference().unwrap().rig().clone();
    for rate_hz in [44_100, 96_000] {
        let audio = Sweep::new(&nominal).audio(rate_hz);
        assert!(audio.duration_s() <= 15.0 && audio.channels.len() == 24);
        assert!(
            audio
                .channels
                .iter()
                .flatten()
                .all(|sample| sample.abs() <= 0.125)
        );
        for (output, inside_hz, outside_hz) in [
            (3, 500.0, [4000.0, 6000.0, 9000.0]),
            (12, 5000.0, [100.0, 500.0, 1000.0]),
        ] {
            let level = |hz: f32| {
                Dft::new(&[hz], rate_hz.into()).of(&audio.channels[output], 0.0)[0].norm()
            };
            assert!(
                outside_hz
                    .iter()
                    .all(|&hz| level(hz) < 0.003 * level(inside_hz)),
                "{output}"
            );
        }
        let woofer = Dft::new(&[30.0, 100.0], rate_hz.into()).of(&audio.channels[3], 0.0);
        assert!(woofer[0].norm() < 0.03 * woofer[1].norm());
    }
}

/// Users keep recordings of it. These values come from the formulas in `docs/formats.md`, worked
/// in Python: never change them.
#[test]
fn the_reference_arrays_sweep_never_changes() {
    let audio = Sweep::new(Model::reference().unwrap().rig()).audio(48_000);
    assert!((audio.duration_s() - 13.89).abs() < 1e-4);
    for (output, sample, expected) in [
        (8, 6801, -0.07096),
        (0, 34203, -0.00964),
        (7, 230260, -0.02193),
        (23, 626105, 0.05498),
        (8, 639720, -0.03053),
    ] {
        let ours: f32 = audio.channels[output][sample];
        assert!((ours - expected).abs() < 1e-4, "{output} {sample}: {ours}");
    }
}
