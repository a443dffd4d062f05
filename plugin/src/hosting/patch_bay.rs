//! Maps whatever buses a host brings onto four inputs and 24 outputs that are always there.

use std::ptr::null_mut;

use bsann_engine::{INPUTS, OUTPUTS};

use crate::classes::Bus;

/// Some hosts send longer blocks than they announce.
const LEAST_FRAMES: usize = 8192;

/// One of a host's buses: its array of channels, and their number. The array or any channel may be
/// null.
pub type HostBus = (*mut *mut f32, usize);

/// One block's channels.
pub struct Patch {
    pub inputs: [*mut f32; INPUTS],
    pub outputs: [*mut f32; OUTPUTS],
    frames: usize,
}

/// Stand-ins for missing channels: silence to read, and somewhere to write.
#[derive(Default)]
pub struct PatchBay {
    /// One row of silence, then a row for each output.
    rows: Vec<f32>,
}

impl PatchBay {
    pub fn new(most_frames: usize) -> Self {
        Self {
            rows: vec![0.0; (1 + OUTPUTS) * most_frames.max(LEAST_FRAMES)],
        }
    }

    /// Fills the gaps in `patch`. Returns false if it has a gap and the block is too long for the
    /// stand-ins.
    pub fn complete(&mut self, patch: &mut Patch) -> bool {
        let (length, start) = (self.rows.len() / (1 + OUTPUTS), self.rows.as_mut_ptr());
        let inputs = patch.inputs.iter_mut().map(|channel| (channel, 0));
        for (channel, row) in inputs
            .chain(patch.outputs.iter_mut().zip(1..))
            .filter(|(channel, _)| channel.is_null())
        {
            if patch.frames > length {
                return false;
            }
            *channel = start.wrapping_add(row * length);
        }
        true
    }
}

impl Patch {
    /// # Safety
    ///
    /// Each bus's array must hold as many pointers as the bus says, and each channel `frames`
    /// samples, unless they are null. They must stay valid while the patch is used.
    pub unsafe fn new(
        (input_layout, inputs): (&[Bus], impl Iterator<Item = HostBus>),
        (output_layout, outputs): (&[Bus], impl Iterator<Item = HostBus>),
        frames: usize,
    ) -> Self {
        // SAFETY: the caller's promise covers both.
        unsafe {
            Self {
                inputs: flatten(input_layout, inputs),
                outputs: flatten(output_layout, outputs),
                frames,
            }
        }
    }

    /// For any block that the plugin did not render: the outputs may still hold the dry input.
    pub fn mute(&self) {
        for channel in self
            .outputs
            .into_iter()
            .filter(|channel| !channel.is_null())
        {
            // SAFETY: a host's channel holds `frames` samples, by the promise made to `new`, and
            // `complete` adds only rows that are as long.
            unsafe { channel.write_bytes(0, self.frames) };
        }
    }
}

/// A channel keeps its place in `layout` even if the buses before it are missing or narrow.
///
/// # Safety
///
/// As for `Patch::new`.
unsafe fn flatten<const N: usize>(
    layout: &[Bus],
    buses: impl Iterator<Item = HostBus>,
) -> [*mut f32; N] {
    let (mut channels, mut first) = ([null_mut(); N], 0);
    for (&(_, width), (array, count)) in layout.iter().zip(buses) {
        let present = if array.is_null() {
            0
        } else {
            count.min(width as usize)
        };
        for (index, channel) in channels.iter_mut().skip(first).take(present).enumerate() {
            // SAFETY: the array is not null, and `index` is below its count.
            *channel = unsafe { *array.add(index) };
        }
        first += width as usize;
    }
    channels
}

/// A host's array of bus descriptions, which may be null.
///
/// # Safety
///
/// Unless `first` is null, it must point to `count` values that outlive the slice.
pub unsafe fn host_slice<'a, T>(first: *const T, count: usize) -> &'a [T] {
    if first.is_null() {
        return &[];
    }
    // SAFETY: by the caller's promise.
    unsafe { std::slice::from_raw_parts(first, count) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn channels_keep_their_places_around_disabled_buses() {
        let mut samples = [[1.0f32; 4]; 3];
        let [a, b, c] = samples.each_mut().map(|channel| channel.as_mut_ptr());
        let (mut narrow, mut holed, layout) = ([a], [null_mut(), b, c], [("", 2); 3]);
        let outputs = [
            (narrow.as_mut_ptr(), 1),
            (null_mut(), 2),
            (holed.as_mut_ptr(), 3),
        ];
        // SAFETY: the arrays and channels above are as long as stated.
        let mut patch = unsafe {
            Patch::new(
                (&layout, std::iter::empty()),
                (&layout, outputs.into_iter()),
                4,
            )
        };
        assert_eq!(
            patch.outputs[..7],
            [
                a,
                null_mut(),
                null_mut(),
                null_mut(),
                null_mut(),
                b,
                null_mut()
            ]
        );

        assert!(!PatchBay::default().complete(&mut patch));
        let mut bay = PatchBay::new(4);
        assert!(bay.complete(&mut patch));
        assert!(
            patch
                .inputs
                .iter()
                .chain(&patch.outputs)
                .all(|channel| !channel.is_null())
        );
        patch.mute();
        assert_eq!(samples, [[0.0; 4], [0.0; 4], [1.0; 4]]);
    }
}
