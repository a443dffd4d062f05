//! A calibration's delay lines, for channels behind slower hardware.

use bsann_dsp::Dft;
use bsann_engine::unstable::Parts;

use super::*;

/// `steered-v1` with delays of 0.625 ms on output 2, and 50 ms on output 5.
const DELAYED_V4: &[u8] = include_bytes!("../fixtures/delayed-v4.safetensors");

#[test]
fn each_output_is_later_by_its_own_delay_at_any_rate_and_in_the_renderer_too() {
    let delayed = Arc::new(Model::from_bytes(DELAYED_V4).unwrap());
    let mut parts = Parts::from_bytes(DELAYED_V4).unwrap();
    assert_eq!(parts.format_version(), 4);
    for driver in &mut parts.rig.drivers {
        driver.trim.output_delay_ms = 0.0;
    }
    let plain = Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap());

    for rate_hz in [44_100.0, 48_000.0, 96_000.0] {
        let [early, late] = [&plain, &delayed].map(|model| {
            let mut designer = Designer::new(model.clone(), rate_hz).unwrap();
            designer.filter_bank(Pose::SEATS.into())
        });
        let dft = Dft::new(&[500.0, 9000.0], rate_hz.into());
        for (output, delay_s) in [(0, 0.0), (1, 0.000_625), (4, 0.05)] {
            let expected = dft.of(early.taps(output, 0), delay_s);
            for (ours, expected) in dft.of(late.taps(output, 0), 0.0).iter().zip(expected) {
                assert!(
                    (ours - expected).norm() < 0.02 * expected.norm(),
                    "{output}"
                );
            }
        }

        let mut renderer =
            Renderer::new(delayed.clone(), rate_hz, Destination::Loudspeakers).unwrap();
        let length = renderer.tail_samples() + 1000;
        let mut impulse = [vec![0.0; length]];
        impulse[0][0] = 0.5;
        let mut played = vec![vec![0.0; length]; 5];
        let mut ports = (&impulse[..], &mut played[..]);
        renderer.process(&Pose::SEATS.into(), length, &mut ports);
        for (output, played) in played.iter().enumerate() {
            let taps = late.taps(output, 0).iter();
            assert!(
                taps.zip(played)
                    .all(|(tap, sample)| (0.5 * tap - sample).abs() < 1e-4)
            );
        }
    }
}
