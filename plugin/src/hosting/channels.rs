//! Maps whatever buses a host brings onto four inputs and 24 outputs that are always there.

use std::ptr::null_mut;
use std::slice;

use bsann_engine::{INPUTS, OUTPUTS};

use crate::classes::Bus;

/// Some hosts send longer blocks than they announce.
const LEAST_FRAMES: usize = 8192;
/// One row of silence for all inputs, then a row for each output.
const SPARE_ROWS: usize = 1 + OUTPUTS;

/// One of a host's buses, in either format.
pub struct HostBus {
    /// The array, or any channel in it, may be null.
    pub channels: *mut *mut f32,
    pub channel_count: usize,
}

/// One block's channels. A missing one is null; any other holds `frames` samples.
pub struct Channels {
    pub inputs: [*mut f32; INPUTS],
    pub outputs: [*mut f32; OUTPUTS],
    frames: usize,
}

impl Channels {
    /// # Safety
    ///
    /// Each channel must be null or hold `frames` samples, for as long as the result is used.
    pub unsafe fn new(
        inputs: [*mut f32; INPUTS],
        outputs: [*mut f32; OUTPUTS],
        frames: usize,
    ) -> Self {
        Self {
            inputs,
            outputs,
            frames,
        }
    }

    /// For any block that the plugin did not render: the outputs may still hold the dry input.
    pub fn mute(&self) {
        for channel in self.outputs {
            if !channel.is_null() {
                // SAFETY: a host's channel holds `frames` samples, by the promise made to `new`,
                // and `fill_gaps` adds only rows that are as long.
                unsafe { channel.write_bytes(0, self.frames) };
            }
        }
    }
}

/// What stands in for missing channels: silence to read, and somewhere to write.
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

    /// Returns whether every channel is now there: the block may be too long for the spare ones.
    pub fn fill_gaps(&mut self, channels: &mut Channels) -> bool {
        let row_frames = self.rows.len() / SPARE_ROWS;
        let first_row = self.rows.as_mut_ptr();
        // Each channel, with the row that would stand in for it.
        let inputs = channels.inputs.iter_mut().map(|channel| (channel, 0));
        let outputs = channels.outputs.iter_mut().zip(1..);
        for (channel, row) in inputs.chain(outputs) {
            if channel.is_null() {
                if channels.frames > row_frames {
                    return false;
                }
                *channel = first_row.wrapping_add(row * row_frames);
            }
        }
        true
    }
}

/// The first `N` channels of a host's buses. A channel keeps its place in `layout` even if the
/// buses before it are missing or narrow.
///
/// # Safety
///
/// Each bus's array must be null or hold as many pointers as the bus says.
pub unsafe fn flatten<const N: usize>(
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
    use crate::classes::bus;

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
        let host_buses = [
            host_bus(narrow.as_mut_ptr(), 1),
            host_bus(null_mut(), 2),
            host_bus(wide_with_a_gap.as_mut_ptr(), 3),
        ];
        let layout = [bus("", 2), bus("", 2), bus("", 2)];
        // SAFETY: the arrays and channels above are as long as stated.
        let mut channels = unsafe {
            let inputs = flatten(&layout, std::iter::empty());
            let outputs = flatten(&layout, host_buses.into_iter());
            Channels::new(inputs, outputs, 4)
        };
        assert_eq!(channels.outputs[..7], [a, none, none, none, none, b, none]);

        assert!(!SpareChannels::default().fill_gaps(&mut channels));
        let mut spares = SpareChannels::new(4);
        assert!(spares.fill_gaps(&mut channels));
        assert!(!channels.inputs.contains(&none));
        assert!(!channels.outputs.contains(&none));
        channels.mute();
        assert_eq!(samples, [[0.0; 4], [0.0; 4], [1.0; 4]]);
    }
}
