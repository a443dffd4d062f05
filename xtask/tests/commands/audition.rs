//! `render --headphones --room` against what `evaluate` says of the same model.

use realfft::RealFftPlanner;

use crate::folder::Folder;

const FFT_SAMPLES: usize = 1 << 16;
const FREQUENCIES: usize = 800;

/// IPI and XTC of listener 1 as `evaluate` has them: means in dB over log frequency.
pub fn heard_isolation_db(folder: &Folder, flags: &str) -> [f64; 2] {
    let fft = RealFftPlanner::new().plan_fft_forward(FFT_SAMPLES);
    let power = |mut samples: Vec<f32>| -> Vec<f64> {
        samples.resize(FFT_SAMPLES, 0.0);
        let mut spectrum = fft.make_output_vec();
        fft.process(&mut samples, &mut spectrum).unwrap();
        spectrum.iter().map(|bin| bin.norm_sqr().into()).collect()
    };
    // `[input][ear][bin]`
    let powers: [Vec<Vec<f64>>; 4] = [0, 1, 2, 3].map(|input| {
        folder.write_clicks("click.wav", 1000, &[(0, input % 2)]);
        folder.write_clicks("silence.wav", 1000, &[]);
        let files = ["click.wav silence.wav", "silence.wav click.wav"][input / 2];
        folder.run(&format!(
            "render {files} --headphones 1 --out heard.wav {flags}"
        ));
        folder
            .read_wav("heard.wav")
            .into_iter()
            .map(power)
            .collect()
    });
    let mean_db = |wanted: &[[usize; 2]], unwanted: &[[usize; 2]]| {
        let ratio_db = |index: usize| {
            let hz = 100.0 * 200f64.powf(index as f64 / FREQUENCIES as f64);
            let bin = (hz / 48_000.0 * FFT_SAMPLES as f64) as usize;
            let sum = |paths: &[[usize; 2]]| -> f64 {
                paths
                    .iter()
                    .map(|&[input, ear]| powers[input][ear][bin])
                    .sum()
            };
            10.0 * (sum(wanted) / sum(unwanted)).log10()
        };
        (0..FREQUENCIES).map(ratio_db).sum::<f64>() / FREQUENCIES as f64
    };
    [
        mean_db(
            &[[0, 0], [0, 1], [1, 0], [1, 1]],
            &[[2, 0], [2, 1], [3, 0], [3, 1]],
        ),
        mean_db(&[[0, 0], [1, 1]], &[[0, 1], [1, 0]]),
    ]
}

#[test]
fn with_its_room_the_audition_leaks_within_2_db_of_evaluate_and_without_it_far_less() {
    let folder = Folder::new();
    let seats = &folder.json("evaluate --json")["seats"];
    let expected_db = ["ipi1", "xtc1"].map(|key| seats[key].as_f64().unwrap());
    let heard_db = heard_isolation_db(&folder, "--room");
    for (heard_db, expected_db) in heard_db.into_iter().zip(expected_db) {
        assert!(
            (heard_db - expected_db).abs() < 2.0,
            "{heard_db} {expected_db}"
        );
    }
    assert!(heard_isolation_db(&folder, "--latency normal")[0] > expected_db[0] + 8.0);
    folder.fails(
        "render click.wav click.wav --room --out o.wav",
        "--headphones",
    );
}
