//! What only an editor can start, and so a host outside this crate cannot test.

use std::time::{Duration, Instant};
use std::{mem, thread};

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::*;

use super::layer::Layer;
use crate::calibrator::Purpose;
use crate::host::classes::CLASSES;

const FRAMES: usize = 256;

/// The outputs' peak in one block.
fn process(layer: &Layer, transport_state: u32) -> f32 {
    let mut samples = [[0.0f32; FRAMES]; 4 + 24];
    let mut channels = samples.each_mut().map(|channel| channel.as_mut_ptr());
    let (inputs, outputs) = channels.split_at_mut(4);
    let [mut input, mut output] = [inputs, outputs].map(super::process::as_one_bus);
    // SAFETY: zeros are a valid context and block, and all that the block points to outlives it.
    unsafe {
        let mut context = ProcessContext {
            state: transport_state,
            ..mem::zeroed()
        };
        layer.process(&mut ProcessData {
            numSamples: FRAMES as i32,
            numInputs: 1,
            numOutputs: 1,
            inputs: &mut input,
            outputs: &mut output,
            processContext: &mut context,
            ..mem::zeroed()
        });
    }
    let magnitudes = samples[4..]
        .as_flattened()
        .iter()
        .map(|sample| sample.abs());
    magnitudes.fold(0.0, f32::max)
}

#[test]
fn the_transport_stops_the_chirps() {
    let layer = Layer::new(&CLASSES[0], None);
    // SAFETY: zeros are a valid set-up, and the calls are in the format's order.
    unsafe {
        layer.setupProcessing(&mut ProcessSetup {
            maxSamplesPerBlock: FRAMES as i32,
            sampleRate: 48_000.0,
            ..mem::zeroed()
        });
        layer.setActive(1);
        layer.setProcessing(1);
    }
    let instance = &layer.instance;
    instance.safety.cut_off.cut();
    instance.measure(Purpose::Level);
    let started = Instant::now();
    while process(&layer, 0) < 0.01 {
        assert!(started.elapsed() < Duration::from_secs(20));
        thread::yield_now();
    }
    let playing = ProcessContext_::StatesAndFlags_::kPlaying as u32;
    assert_eq!(process(&layer, playing), 0.0);
}
