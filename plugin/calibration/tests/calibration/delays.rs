//! Channels that are early or late are found, named and corrected. Those that drift are refused.

use super::*;

static REFERENCE: LazyLock<Arc<Model>> = LazyLock::new(|| Model::reference().unwrap());

fn delay_sentences(calibrated: &Calibrated) -> Vec<String> {
    let faults = calibrated.faults().into_iter().map(|(fault, _)| fault);
    let without_ms = faults.map(|fault| fault.split(" (").next().unwrap().to_owned());
    without_ms.collect()
}

#[test]
fn late_converters_and_channels_are_named_and_cost_nothing() {
    let nominal = REFERENCE.rig();
    let site = Site::new(nominal, 1.0, &[], 3);
    let outcome = |late: &dyn Fn(usize) -> usize| {
        let wired = Wired::new(&site, late);
        let calibrated = try_to_calibrate(&REFERENCE, &wired.takes(nominal, 4)).unwrap();
        assert!(!calibrated.needs_training());
        let score_db = wired
            .judge(nominal)
            .score_db(&calibrated.model, Latency::Normal);
        (score_db, calibrated)
    };
    let (prompt_db, prompt) = outcome(&|_| 0);
    assert!(!delay_sentences(&prompt).concat().contains("samples"));

    type Late = fn(usize) -> usize;
    let cases: [(Late, &str); 3] = [
        (
            |channel| 30 * usize::from(channel >= 17),
            "Channels 17 to 24 are",
        ),
        (|channel| 256 * usize::from(channel == 20), "Channel 20 is"),
        (
            |channel| [2400, 12, 0][(channel - 1) / 8],
            "Channels 1 to 8 are",
        ),
    ];
    for (late, subject) in cases {
        let (score_db, calibrated) = outcome(&late);
        assert!(
            score_db > prompt_db - 0.4,
            "{subject}: {score_db} {prompt_db}"
        );
        let sentences = delay_sentences(&calibrated);
        assert!(
            sentences[0].starts_with(subject) && sentences[0].ends_with("late"),
            "{sentences:?}"
        );
        for driver in &calibrated.drivers {
            let error = 48.0 * driver.delay_ms - late(driver.channel) as f32;
            // Against the tweeters, a woofer's delay holds its roll-off's too.
            let most = if driver.channel <= 8 { 12.0 } else { 3.0 };
            assert!(error.abs() < most, "{subject}: {driver:?}");
        }
    }
}

/// The bar's sweep, recorded at four positions after `alter` has had each take's feeds.
fn recorded(alter: impl Fn(usize, &mut Vec<Vec<f32>>)) -> Result<Calibrated, String> {
    let mut takes = Vec::new();
    for (index, position_m) in microphone_positions_m(BAR.rig(), 4).into_iter().enumerate() {
        let mut feeds = Sweep::new(BAR.rig()).audio(48_000).channels;
        let length = feeds[0].len() + 9600;
        alter(index, &mut feeds);
        feeds.iter_mut().for_each(|feed| feed.resize(length, 0.0));
        let sound = BAR_SITE.play(&feeds, &[Receiver::Microphone(position_m)]);
        let take = Take::from_recording(BAR.rig(), "take", &Recorder::USB.record(&sound), ANYWHERE);
        takes.push(take.map_err(|fault| fault.to_string())?);
    }
    try_to_calibrate(&BAR, &takes).map_err(|refusal| refusal.to_string())
}

#[test]
fn recordings_of_channels_50_ms_early_or_late_calibrate() {
    // Channel 1 plays the first chirp and the last.
    for late in [
        [0, 0, 2400, 0, 0, 0, 0, 0],
        [2400, 0, 0, 0, 0, 0, 0, 0],
        [2400, 2400, 0, 2400, 2400, 2400, 4800, 2400],
    ] {
        let calibrated = recorded(|_, feeds| {
            for (feed, samples) in feeds.iter_mut().zip(late) {
                delay(feed, samples);
            }
        })
        .unwrap();
        for (driver, samples) in calibrated.drivers.iter().zip(late) {
            let expected = samples as f32 - late[7] as f32;
            assert!(
                (48.0 * driver.delay_ms - expected).abs() < 4.0,
                "{late:?}: {driver:?}"
            );
        }
        let judge = Wired::new(&BAR_SITE, |channel| late[channel - 1]).judge(BAR.rig());
        let prompt_db = Judge::new(&BAR_SITE, BAR.rig()).score_db(&BAR, Latency::Normal);
        assert!(judge.score_db(&calibrated.model, Latency::Normal) > prompt_db + 1.0);
    }
}

#[test]
fn channels_on_another_clock_are_refused_by_name() {
    // 20 ppm is 58 samples a minute, and takes are about that far apart.
    let refusal = recorded(|take, feeds| {
        for feed in &mut feeds[5..] {
            delay(feed, [0, 50, 130, 170][take]);
        }
    });
    let refusal = refusal.err().unwrap();
    assert!(
        refusal.starts_with("the clock of channels 6 to 8 drifts"),
        "{refusal}"
    );
}
