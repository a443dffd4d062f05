//! Runs the plugin for an output device whose inputs come over bridges.

use std::mem;

use bsann_engine::{INPUTS, OUTPUTS};
use bsann_plugin::standalone::Processor;
use rtrb::{Consumer, Producer, RingBuffer};

use crate::bridge::{CHUNK_FRAMES, Reader};

/// The programmes' four channels, then the microphone's two.
pub const LANES: usize = INPUTS + 2;

/// The lane that each of the plugin's inputs hears, if any. With no microphone of its own, a
/// calibration records the programmes' inputs, as in a DAW.
pub fn route(processor: &Processor, has_microphone: bool) -> [Option<usize>; INPUTS] {
    if has_microphone && processor.wants_microphone() {
        [Some(INPUTS), Some(INPUTS + 1), None, None]
    } else {
        [0, 1, 2, 3].map(Some)
    }
}

/// One input device's bridge.
pub struct Feed {
    /// The output's end.
    pub reader: Reader,
    /// The lane of each of its channels.
    pub lanes: Vec<usize>,
}

/// Two programmes and a microphone.
const MOST_FEEDS: usize = 3;
/// Room for each feed to come and go several times between two blocks.
const QUEUE_LENGTH: usize = 8 * MOST_FEEDS;

/// Gives a running [`Mixer`] its feeds, so that one device can come and go while the others play.
pub struct Feeds {
    changes: Producer<(usize, Option<Feed>)>,
    replaced: Consumer<Feed>,
}

impl Feeds {
    /// `slot` is 0, 1 or 2. Returns whether the mixer will get it.
    pub fn set(&mut self, slot: usize, feed: Option<Feed>) -> bool {
        while self.replaced.pop().is_ok() {}
        self.changes.push((slot, feed)).is_ok()
    }
}

/// Every method but `new` is wait-free.
pub struct Mixer {
    processor: Processor,
    feeds: [Option<Feed>; MOST_FEEDS],
    changes: Consumer<(usize, Option<Feed>)>,
    /// Back to a thread that may free them.
    replaced: Producer<Feed>,
    chunk: Box<[[f32; CHUNK_FRAMES]; OUTPUTS]>,
    /// How much of it has been played.
    played_frames: usize,
}

impl Mixer {
    /// It has no feeds at first.
    pub fn new(processor: Processor) -> (Self, Feeds) {
        let (to_mixer, changes) = RingBuffer::new(QUEUE_LENGTH);
        // One more than can be waiting, since `set` empties it before each change.
        let (replaced, from_mixer) = RingBuffer::new(QUEUE_LENGTH + 1);
        let mixer = Self {
            processor,
            feeds: Default::default(),
            changes,
            replaced,
            chunk: Box::new([[0.0; CHUNK_FRAMES]; OUTPUTS]),
            played_frames: CHUNK_FRAMES,
        };
        let feeds = Feeds {
            changes: to_mixer,
            replaced: from_mixer,
        };
        (mixer, feeds)
    }

    /// After the output has rested.
    pub fn restart(&mut self) {
        for feed in self.feeds.iter_mut().flatten() {
            feed.reader.restart();
        }
    }

    fn take_changes(&mut self) {
        while !self.replaced.is_full()
            && let Ok((slot, feed)) = self.changes.pop()
        {
            if let Some(old) = mem::replace(&mut self.feeds[slot % MOST_FEEDS], feed) {
                // It is not full.
                let _ = self.replaced.push(old);
            }
        }
    }

    /// Fills an interleaved `block`, and returns how many dropouts the inputs had.
    pub fn fill<T>(
        &mut self,
        block: &mut [T],
        width: usize,
        from_f32: fn(f32) -> T,
        now_s: f64,
    ) -> u64 {
        self.take_changes();
        for Feed { reader, .. } in self.feeds.iter_mut().flatten() {
            reader.steer(now_s, block.len() / width, self.processor.is_measuring());
        }
        for frame in block.chunks_mut(width) {
            if self.played_frames == CHUNK_FRAMES {
                self.render_chunk();
            }
            for (output, sample) in frame.iter_mut().enumerate() {
                let feed = self.chunk.get(output);
                *sample = from_f32(feed.map_or(0.0, |feed| feed[self.played_frames]));
            }
            self.played_frames += 1;
        }
        let feeds = self.feeds.iter_mut().flatten();
        feeds.map(|feed| feed.reader.take_dropouts()).sum()
    }

    fn render_chunk(&mut self) {
        let mut lanes = [[0.0; CHUNK_FRAMES]; LANES];
        let mut has_microphone = false;
        for Feed {
            reader,
            lanes: own_lanes,
        } in self.feeds.iter_mut().flatten()
        {
            has_microphone |= own_lanes.contains(&INPUTS);
            for (index, frame) in reader.read().chunks_exact(own_lanes.len()).enumerate() {
                for (&lane, &sample) in own_lanes.iter().zip(frame) {
                    lanes[lane][index] = sample;
                }
            }
        }
        let routes = route(&self.processor, has_microphone);
        for (input, lane) in self.chunk.iter_mut().zip(routes) {
            *input = lane.map_or([0.0; CHUNK_FRAMES], |lane| lanes[lane]);
        }
        let mut channels = self.chunk.each_mut().map(|channel| &mut channel[..]);
        self.processor.process(&mut channels);
        self.played_frames = 0;
    }
}
