//! The plugins in the bundle. They differ only in their buses and in what the outputs carry.

use bsann_engine::Destination;

pub struct Bus {
    /// In ASCII, which is the same in either format's encoding.
    pub name: &'static str,
    pub channels: usize,
}

pub const fn bus(name: &'static str, channels: usize) -> Bus {
    Bus { name, channels }
}

/// Channels count on from one bus to the next, and the first bus each way is the main one.
pub struct Class {
    pub name: &'static str,
    pub description: &'static str,
    pub clap_id: &'static str,
    pub vst3_id: [u8; 16],
    pub inputs: &'static [Bus],
    pub outputs: &'static [Bus],
    pub destination: Destination,
}

const ARRAY: Class = Class {
    name: "BSANN",
    description: "Two stereo programmes for two listeners, from one loudspeaker array",
    clap_id: "bsann.array",
    vst3_id: *b"BSANN-Array-4x24",
    inputs: &[bus("Programmes", 4)],
    outputs: &[bus("Loudspeakers", 24)],
    destination: Destination::Loudspeakers,
};

/// The order is fixed: hosts that take only one plugin from a bundle take the first.
pub static CLASSES: [Class; 4] = [
    ARRAY,
    Class {
        name: "BSANN Wide",
        description: "BSANN for a 24-channel track; inputs 5 to 24 are ignored",
        clap_id: "bsann.wide",
        vst3_id: *b"BSANN-Wide-24x24",
        inputs: &[bus("Programmes", 24)],
        ..ARRAY
    },
    Class {
        name: "BSANN Pairs",
        description: "BSANN with a side chain for programme 2, and twelve stereo outputs",
        clap_id: "bsann.pairs",
        vst3_id: *b"BSANN-Pairs-2x12",
        inputs: &[bus("Programme 1", 2), bus("Programme 2", 2)],
        outputs: &[
            bus("Outputs 1-2", 2),
            bus("Outputs 3-4", 2),
            bus("Outputs 5-6", 2),
            bus("Outputs 7-8", 2),
            bus("Outputs 9-10", 2),
            bus("Outputs 11-12", 2),
            bus("Outputs 13-14", 2),
            bus("Outputs 15-16", 2),
            bus("Outputs 17-18", 2),
            bus("Outputs 19-20", 2),
            bus("Outputs 21-22", 2),
            bus("Outputs 23-24", 2),
        ],
        ..ARRAY
    },
    Class {
        name: "BSANN Headphones",
        description: "A simulation of what one listener hears from the array",
        clap_id: "bsann.headphones",
        vst3_id: *b"BSANN-Phones-4x2",
        outputs: &[bus("Simulated ears", 2)],
        destination: Destination::Headphones,
        ..ARRAY
    },
];

impl Class {
    pub fn buses(&self, are_inputs: bool) -> &'static [Bus] {
        if are_inputs {
            self.inputs
        } else {
            self.outputs
        }
    }

    pub fn is_for_headphones(&self) -> bool {
        self.destination == Destination::Headphones
    }
}
