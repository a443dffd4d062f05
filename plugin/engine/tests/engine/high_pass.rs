//! The drive under a rig's lowest band edge.

use bsann_acoustics::log_spaced_hz;
use bsann_engine::unstable::Parts;

use super::fidelity::direct_convolution;
use super::*;

/// A pair with an edge of 150 Hz, by the first release with the high-pass. Never replace it.
const HIGH_PASS_V7: &[u8] = include_bytes!("../fixtures/high-pass-v7.safetensors");
const SUBWOOFER_V6: &[u8] = include_bytes!("../fixtures/subwoofer-v6.safetensors");
const HEADRESTS: &[u8] = include_bytes!("../../../../trained-models/headrests.safetensors");

fn with_high_pass(mut parts: Parts) -> Arc<Model> {
    parts.layout.has_high_pass = true;
    Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap())
}

pub fn pair() -> Arc<Model> {
    Arc::new(Model::from_bytes(HIGH_PASS_V7).unwrap())
}

fn with_edge(bytes: &[u8], edge_hz: f32) -> Arc<Model> {
    let mut parts = Parts::from_bytes(bytes).unwrap();
    for driver in &mut parts.rig.drivers {
        driver.band_hz[0] = edge_hz;
    }
    with_high_pass(parts)
}

/// Of a click through the renderer, against the mean over the two octaves above the edge.
fn drives_db(model: &Arc<Model>, rate_hz: f32, shares_of_edge: &[f32]) -> Vec<f64> {
    let mut renderer = Renderer::new(model.clone(), rate_hz, Destination::Loudspeakers).unwrap();
    let mut click = vec![vec![0.0; renderer.tail_samples() + 100]];
    click[0][0] = 0.01;
    let feeds = play_still(&mut renderer, &click, model.rig().area.seats());
    let feeds = &feeds[..model.rig().output_count()];
    assert!(feeds.iter().all(|feed| feed.ends_with(&[0.0; 100])));
    let power = |share: &f32| -> f64 {
        let hz = f64::from(share * model.rig().lowest_edge_hz());
        let of_feed = |feed: &Vec<f32>| spectrum_at(feed, hz, rate_hz).norm_sqr();
        feeds.iter().map(of_feed).sum()
    };
    let in_band = log_spaced_hz([1.0, 4.0], 9).iter().map(power).sum::<f64>() / 9.0;
    let powers = shares_of_edge.iter().map(power);
    powers.map(|power| db(power / in_band)).collect()
}

#[test]
fn the_drive_is_22_db_down_an_octave_under_the_edge_and_40_db_from_two_octaves_on() {
    let mut models = vec![
        with_high_pass(model().to_parts()),
        with_high_pass(calibrated::calibrated_model().to_parts()),
        with_high_pass(Parts::from_bytes(SUBWOOFER_V6).unwrap()),
        // Their equalisers lift everything under 90 Hz.
        with_edge(HEADRESTS, 100.0),
        with_edge(HEADRESTS, 60.0),
    ];
    models.extend([20.0, 40.0, 150.0, 700.0].map(|edge_hz| with_edge(HIGH_PASS_V7, edge_hz)));
    for (model, rate_hz) in models.iter().zip([48_000.0, 44_100.0, 96_000.0].repeat(3)) {
        let drives_db = drives_db(model, rate_hz, &[1.0, 0.8, 0.5, 0.4, 0.25, 0.15, 0.05]);
        println!("{} Hz: {drives_db:.0?}", model.rig().lowest_edge_hz());
        assert!(drives_db[0] > -4.0);
        assert!(drives_db[2..].iter().all(|&drive_db| drive_db < -22.0));
        assert!(drives_db[4..].iter().all(|&drive_db| drive_db < -40.0));
    }
}

#[test]
fn from_an_octave_above_the_edge_the_filters_are_as_they_were_but_straighter() {
    let mut parts = pair().to_parts();
    parts.layout.has_high_pass = false;
    let without = Arc::new(Model::from_bytes(&parts.to_bytes().unwrap()).unwrap());
    for (model, most_phase_deg) in [(pair(), 3.0), (without, 16.0)] {
        let mut designer = Designer::new(model.clone(), 48_000.0).unwrap();
        designer.set_cancellation(false);
        let bank = designer.filter_bank(model.rig().area.seats().into());
        let at = |hz: f64| {
            spectrum_at(bank.taps(0, 0), hz, 48_000.0) * Complex64::cis(TAU * hz * 640.0 / 48_000.0)
        };
        for hz in [300.0, 450.0, 1000.0, 2000.0] {
            let (gain, phase_rad) = (at(hz) / at(10_000.0).norm()).to_polar();
            assert!(db(gain * gain).abs() < 0.4, "{hz} Hz: {gain}");
            assert!(phase_rad.to_degrees().abs() < most_phase_deg, "{hz} Hz");
        }
    }
}

#[test]
fn the_exported_filters_and_their_spectra_hold_the_renderers_high_pass() {
    let model = pair();
    let seats = model.rig().area.seats();
    let mut designer = Designer::new(model.clone(), 48_000.0).unwrap();
    let bank = designer.filter_bank(seats.into());
    let inputs = noise(bank.taps(0, 0).len() + 2000, 0.05);
    let mut renderer = Renderer::new(model.clone(), 48_000.0, Destination::Loudspeakers).unwrap();
    let played = play_still(&mut renderer, &inputs, seats).swap_remove(0);
    let times = (0..played.len()).step_by(7);
    let ours = times.clone().map(|time| played[time]).collect();
    let expected = times.map(|time| direct_convolution(&bank, &inputs, 0, time));
    assert!(error_db(&[ours], &[expected.collect()]) < -70.0);

    let hz = log_spaced_hz([70.0, 7000.0], 8);
    let feeds = bank.feeds(model.rig(), &bsann_dsp::in_lanes(&hz));
    for (lane, &hz) in hz.iter().enumerate() {
        let ours = feeds[0][0][0].get(lane);
        let ours = Complex64::new(ours.re.into(), ours.im.into());
        let expected = spectrum_at(bank.taps(0, 0), hz.into(), 48_000.0);
        assert!((ours / expected - 1.0).norm() < 0.01, "{hz} Hz");
    }
}

/// The expected values are spectra of what that release exported, taken with NumPy.
#[test]
fn a_version_7_model_gives_the_filters_it_always_did() {
    let model = pair();
    assert!(model.to_parts().to_bytes().unwrap() == HIGH_PASS_V7);
    let seats = model.rig().area.seats();
    let bank = Designer::new(model, 48_000.0)
        .unwrap()
        .filter_bank(seats.into());
    for (output, input, hz, re, im) in [
        (0, 0, 120.0, -0.12212, 0.19936),
        (1, 0, 700.0, -0.06245, -0.16554),
        (1, 1, 9000.0, -0.26517, 0.08009),
    ] {
        let ours = spectrum_at(bank.taps(output, input), hz, 48_000.0);
        assert!((ours / Complex64::new(re, im) - 1.0).norm() < 1e-3);
    }
}
