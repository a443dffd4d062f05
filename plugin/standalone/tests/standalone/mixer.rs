//! The plugin behind bridges, as a sound card's callback runs it.

use std::f64::consts::TAU;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use bsann_plugin::standalone::{Clocks, Plugin};
use bsann_standalone::{Feed, Feeds, Mixer};
use serde_json::json;

use super::*;

const FRAMES: usize = 256;
const CALIBRATED: &[u8] =
    include_bytes!("../../../engine/tests/fixtures/calibrated-v2.safetensors");

struct Card {
    mixer: Mixer,
    _feeds: Feeds,
    writer: Writer,
    input: Vec<f32>,
    output: Vec<f32>,
    blocks: usize,
}

impl Card {
    /// A tone comes in on `lanes`.
    fn new(plugin: &Plugin, outputs: usize, lanes: Vec<usize>) -> Self {
        let (writer, reader) = bridge(vec![0; lanes.len()], RATE_HZ);
        let processor = plugin.processor(RATE_HZ, outputs, Vec::new(), Clocks::Several);
        let tone = |n: usize| 0.05 * (TAU * 3.0 * n as f64 / FRAMES as f64).sin() as f32;
        let (mixer, mut feeds) = Mixer::new(processor);
        assert!(feeds.set(0, Some(Feed { reader, lanes })));
        Self {
            mixer,
            _feeds: feeds,
            writer,
            input: (0..FRAMES).map(tone).collect(),
            output: vec![f32::NAN; FRAMES * outputs],
            blocks: 0,
        }
    }

    fn time_s(&self) -> f64 {
        (self.blocks * FRAMES) as f64 / f64::from(RATE_HZ)
    }

    /// Returns the energy of the outputs.
    fn play(&mut self, blocks: usize) -> f32 {
        let mut energy = 0.0;
        for _ in 0..blocks {
            self.blocks += 1;
            let (now_s, width) = (self.time_s(), self.output.len() / FRAMES);
            self.writer.write(&self.input, 1, |sample| sample, now_s);
            let dropouts = self
                .mixer
                .fill(&mut self.output, width, |sample| sample, now_s);
            assert_eq!(dropouts, 0);
            energy += self
                .output
                .iter()
                .map(|sample| sample * sample)
                .sum::<f32>();
        }
        energy
    }
}

#[test]
fn programmes_play_and_a_microphone_never_does() {
    let plugin = Plugin::default();
    assert!(Card::new(&plugin, 26, vec![2]).play(20) > 0.1);
    assert_eq!(Card::new(&plugin, 26, vec![4, 5]).play(20), 0.0);
    let mut state = plugin.state();
    state
        .fields
        .insert("inputs".to_owned(), "cut_off".to_owned());
    plugin.restore(state).unwrap();
    assert_eq!(Card::new(&plugin, 26, vec![0, 4, 5]).play(20), 0.0);
    assert!(plugin.silences()[0].cause().contains("cut off"));
}

#[test]
fn a_device_with_too_few_outputs_is_muted_and_named() {
    let plugin = Plugin::default();
    assert_eq!(Card::new(&plugin, 8, vec![0, 1]).play(20), 0.0);
    assert!(
        plugin.silences()[0]
            .cause()
            .contains("needs 24 outputs, and the device has 8")
    );
}

/// `SOAK_S=600` runs it for ten minutes of audio.
#[test]
fn a_calibrated_model_with_moving_heads_allocates_nothing() {
    let plugin = Plugin::default();
    let mut state = plugin.state();
    let model = BASE64_STANDARD.encode(CALIBRATED);
    state.fields.insert("model".to_owned(), model);
    state.params = serde_json::from_value(json!({"match_loudness": {"bool": true}})).unwrap();
    plugin.restore(state.clone()).unwrap();
    state.fields = plugin.state().fields;

    let mut card = Card::new(&plugin, 24, vec![0, 1, 2, 3]);
    let seconds = std::env::var("SOAK_S").map_or(5.0, |text| text.parse().unwrap());
    let mut energy = 0.0;
    while card.time_s() < seconds {
        let x_m = -0.5 + 0.1 * card.time_s().sin();
        let x_m = serde_json::from_value(json!({"f32": x_m})).unwrap();
        state.params.insert("listener1_x".to_owned(), x_m);
        plugin.restore(state.clone()).unwrap();
        let counts = allocation_counter::measure(|| energy += card.play(20));
        assert_eq!((counts.count_total, counts.count_current), (0, 0));
    }
    assert!(energy > 1.0);
}
