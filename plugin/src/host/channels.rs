//! Maps whatever buses a host brings onto four inputs and 24 outputs that are always there, and
//! that share memory only where the framework allows it: input n with output n.

use std::ptr::null_mut;
use std::slice;

use bsann_engine::{INPUTS, OUTPUTS};

use super::classes::{Bus, Class, PROGRAMMES_AND_SIDE_CHAIN};

/// Some hosts send longer blocks than they announce.
const LEAST_FRAMES: usize = 8192;
/// A row for each input, then for each output.
const SPARE_ROWS: usize = INPUTS + OUTPUTS;
/// Programme 2's left channel.
const FIRST_SIDE_CHAINED_INPUT: usize = 2;

/// One of a host's buses, in either format.
pub struct HostBus {
    /// The array, or any channel in it, may be null.
    pub channels: *mut *mut f32,
    pub channel_count: usize,
}

/// One block's channels. A missing one is null; any other holds `frames` samples.
#[derive(Clone)]
pub struct Channels {
    pub inputs: [*mut f32; INPUTS],
    /// What a side chain adds to each input.
    added: [*mut f32; INPUTS],
    pub outputs: [*mut f32; OUTPUTS],
    frames: usize,
}

impl Channels {
    /// # Safety
    ///
    /// Each bus's array must be null or hold as many channels as the bus says. Each channel must be
    /// null or hold `frames` samples, for as long as the result is used.
    pub unsafe fn new(
        class: &Class,
        inputs: impl Iterator<Item = HostBus> + Clone,
        outputs: impl Iterator<Item = HostBus>,
        frames: usize,
    ) -> Self {
        let mut added = [null_mut(); INPUTS];
        // SAFETY: by the caller's promise.
        unsafe {
            if class.stereo_inputs.is_some() {
                let side_chain: [_; 2] =
                    flatten(&PROGRAMMES_AND_SIDE_CHAIN[1..], inputs.clone().skip(1));
                added[FIRST_SIDE_CHAINED_INPUT..].copy_from_slice(&side_chain);
            }
            Self {
                inputs: flatten(class.inputs, inputs),
                added,
                outputs: flatten(class.outputs, outputs),
                frames,
            }
        }
    }

    /// For any block that the plugin did not render: the outputs may still hold the dry input.
    pub fn mute(&self) {
        for channel in self.outputs {
            self.clear(channel);
        }
    }

    /// After a block in which `rendered` stood in for these.
    pub fn mute_replaced(&self, rendered: &Self) {
        for channel in self.outputs {
            if !rendered.outputs.contains(&channel) {
                self.clear(channel);
            }
        }
    }

    fn clear(&self, channel: *mut f32) {
        if !channel.is_null() {
            // SAFETY: a host's channel holds `frames` samples, by the promise made to `new`, and
            // `complete` adds only rows that are as long.
            unsafe { channel.write_bytes(0, self.frames) };
        }
    }

    /// Whether it is missing, or is a dummy buffer that the host gives to all disabled outputs.
    fn needs_spare_output(&self, output: usize) -> bool {
        let channel = self.outputs[output];
        let sharers = self.outputs.iter().filter(|&&other| other == channel);
        channel.is_null() || sharers.count() > 1
    }

    /// The framework first copies each input to the output of its number, which must not be
    /// another input.
    fn needs_spare_input(&self, input: usize) -> bool {
        let channel = self.inputs[input];
        let is_overwritten =
            (0..INPUTS).any(|output| output != input && self.outputs[output] == channel);
        channel.is_null() || is_overwritten || !self.added[input].is_null()
    }

    /// # Safety
    ///
    /// `row` must hold `frames` samples, and be none of the host's channels.
    unsafe fn mix_input(&self, input: usize, row: *mut f32) {
        self.clear(row);
        for source in [self.inputs[input], self.added[input]] {
            // SAFETY: by the caller's promise, and the one made to `new`.
            let (sums, samples) = unsafe {
                (
                    slice::from_raw_parts_mut(row, self.frames),
                    host_slice(source, self.frames),
                )
            };
            for (sum, sample) in sums.iter_mut().zip(samples) {
                *sum += sample;
            }
        }
    }
}

/// What stands in for channels that cannot be used as they are.
#[derive(Default)]
pub struct SpareChannels {
    rows: Vec<f32>,
}

impl SpareChannels {
    pub fn new(most_frames: usize) -> Self {
        Self {
            rows: vec![0.0; SPARE_ROWS * most_frames.max(LEAST_FRAMES)],
        }
    }

    /// The channels to render with, which point into `self`. `None` if the block needs spare ones
    /// and is too long for them.
    pub fn complete(&mut self, host: &Channels) -> Option<Channels> {
        let row_frames = self.rows.len() / SPARE_ROWS;
        let first_row = self.rows.as_mut_ptr();
        let spare = |row: usize| {
            (host.frames <= row_frames).then(|| first_row.wrapping_add(row * row_frames))
        };
        let mut channels = host.clone();
        for input in (0..INPUTS).filter(|&input| host.needs_spare_input(input)) {
            channels.inputs[input] = spare(input)?;
            // SAFETY: the row is ours, and long enough.
            unsafe { host.mix_input(input, channels.inputs[input]) };
        }
        for output in (0..OUTPUTS).filter(|&output| host.needs_spare_output(output)) {
            channels.outputs[output] = spare(INPUTS + output)?;
        }
        Some(channels)
    }
}

/// The first `N` channels of a host's buses. A channel keeps its place in `layout` even if the
/// buses before it are missing or narrow.
///
/// # Safety
///
/// Each bus's array must be null or hold as many pointers as the bus says.
unsafe fn flatten<const N: usize>(
    layout: &[Bus],
    host_buses: impl Iterator<Item = HostBus>,
) -> [*mut f32; N] {
    let mut channels = [null_mut(); N];
    let mut first = 0;
    for (bus, host_bus) in layout.iter().zip(host_buses) {
        let count = host_bus.channel_count.min(bus.channels);
        // SAFETY: by the caller's promise.
        let present = unsafe { host_slice(host_bus.channels, count) };
        for (place, &channel) in channels.iter_mut().skip(first).zip(present) {
            *place = channel;
        }
        first += bus.channels;
    }
    channels
}

/// One of a host's arrays, which may be null.
///
/// # Safety
///
/// Unless `first` is null, it must point to `count` values that outlive the slice.
pub unsafe fn host_slice<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if first.is_null() || count == 0 {
        return &[];
    }
    // SAFETY: by the caller's promise.
    unsafe { slice::from_raw_parts(first, count) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::host::classes::CLASSES;

    #[test]
    fn channels_keep_their_places_around_disabled_buses() {
        let mut samples = [[1.0f32; 4]; 3];
        let [a, b, c] = samples.each_mut().map(|channel| channel.as_mut_ptr());
        let none = null_mut();
        let mut narrow = [a];
        let mut wide_with_a_gap = [none, b, c];
        let host_bus = |channels, channel_count| HostBus {
            channels,
            channel_count,
        };
        let outputs = [
            host_bus(narrow.as_mut_ptr(), 1),
            host_bus(null_mut(), 2),
            host_bus(wide_with_a_gap.as_mut_ptr(), 3),
        ];
        let pairs = &CLASSES[2];
        // SAFETY: the arrays and channels above are as long as stated.
        let host = unsafe { Channels::new(pairs, std::iter::empty(), outputs.into_iter(), 4) };
        assert_eq!(host.outputs[..7], [a, none, none, none, none, b, none]);

        assert!(SpareChannels::default().complete(&host).is_none());
        let mut spares = SpareChannels::new(4);
        let channels = spares.complete(&host).unwrap();
        assert!(!channels.inputs.contains(&none));
        assert!(!channels.outputs.contains(&none));
        channels.mute();
        assert_eq!(samples, [[0.0; 4], [0.0; 4], [1.0; 4]]);
    }
}
